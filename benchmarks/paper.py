"""The paper's four result tables beside its figures, and its study of ε and T on Braess.

Each is a campaign in plans/, which `scgray campaign` also runs. A row of DolMD or SilMD that is worse than the
paper's, to the digits printed there, is marked.
"""

import argparse
import tomllib
from pathlib import Path
from typing import Any

import pandas as pd

import scgray
from benchmarks.harness import publish
from benchmarks.published import EPSILON, TABLES, Row
from scgray.distributed.space import STEPS

PLANS = Path(__file__).with_name("plans")
LARGE = ("barcelona", "chicago")


def plan_of(name: str, only: str = "", quick: bool = False) -> dict[str, Any]:
    """Cut down to the scenarios wanted."""
    plan = tomllib.loads((PLANS / f"{name}.toml").read_text(encoding="utf-8"))
    kept = [
        one for one in plan["scenarios"] if one.startswith(only) and not (quick and one.startswith(LARGE))
    ]
    for keys in plan["methods"]:
        keys["scenarios"] = [one for one in keys.get("scenarios", kept) if one in kept]
        if quick and keys["name"] == "da":
            keys["max_evals"] = 1_000
    return {"scenarios": kept, "methods": [keys for keys in plan["methods"] if keys["scenarios"]]}


def figure(row: Row, run: pd.Series) -> float:
    return run["objective"] if row.scenario.startswith("braess") else 100 * run["score"]


def falls_short(row: Row, run: pd.Series) -> bool:
    digits = len(row.paper.partition(".")[2])
    return row.method in ("dolmd", "silmd") and not round(figure(row, run), digits) <= float(row.paper)


def beside_the_paper(row: Row, run: pd.Series) -> dict[str, Any]:
    notes = {
        "swept": "follower_step" in run["overrides"],
        "**worse**": falls_short(row, run),
        f"{run['evaluations']:,} evaluations": row.method == "da",
        "stopped at its time limit": row.method == "sab" and run["status"] == "limit",
        run["message"]: run["status"] == "failed",
    }
    searched = row.method != "zero"
    return {
        "Scenario": row.scenario,
        "Method": row.label,
        "Paper": row.paper or "failed",
        "scgray": f"{figure(row, run):.{len(row.paper.partition('.')[2]) + 1 if row.paper else 3}f}",
        "Paper's time": row.paper_time,
        "Seconds": f"{run['seconds']:.2f}" if searched else "",
        "Iterations": f"{run['iterations']:.0f}" if searched else "",
        "Note": ", ".join(note for note, applies in notes.items() if applies),
    }


def print_tuned_steps(row: Row, result: scgray.Result, trials: int) -> None:
    """As keys for the row's method in its plan."""
    first = result.decisions.query("scenario == @row.scenario and method == @row.start")
    start = first[["link", "from", "to", "value"]] if len(first) else "zero"
    options = {"gap": EPSILON.get(row.scenario), **dict(row.options), "max_iter": 300}
    best = scgray.sweep(
        row.scenario, method=row.method, start=start, trials=trials, early_stop=False, **options
    )
    settings = best.summary["settings"]
    print(f"# {row.label} on {row.scenario}: {best.objective:.8g}")
    print(
        "".join(
            f"{key} = {settings[key]}\n" for key in (*STEPS, "gap", "max_iter") if settings[key] is not None
        )
    )


def braess_study() -> pd.DataFrame:
    runs = scgray.campaign(PLANS / "braess-study.toml").runs
    table = runs["method"][1:].str.split(", ", expand=True).set_axis(["Method", "Setting"], axis=1)
    above = runs["objective"][1:] / runs["objective"][0] - 1
    return table.assign(**{"Above the optimum": above.map("{:.1e}".format)})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--quick", action="store_true", help="without Barcelona and Chicago, and with a short DA"
    )
    parser.add_argument("--only", default="", help="the scenarios whose names start with this")
    parser.add_argument("--workers", type=int, help="runs side by side, which changes their times")
    parser.add_argument(
        "--tune", type=int, metavar="TRIALS", help="sweep the rows that fall short, and print steps"
    )
    arguments = parser.parse_args()
    for name, table in TABLES.items():
        plan = plan_of(name, arguments.only, arguments.quick)
        if not plan["scenarios"]:
            continue
        result = scgray.campaign(plan, workers=arguments.workers)
        runs = result.runs.set_index(["scenario", "method"]).sort_index()
        rows = [
            (row, runs.loc[row.scenario, row.label]) for row in table if row.scenario in plan["scenarios"]
        ]
        publish(f"paper-{name}", pd.DataFrame(beside_the_paper(*pair) for pair in rows))
        for row, run in rows:
            if arguments.tune and falls_short(row, run):
                print_tuned_steps(row, result, arguments.tune)
    if not arguments.only:
        publish("paper-braess-study", braess_study())


if __name__ == "__main__":
    main()
