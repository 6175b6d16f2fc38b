"""The paper's four result tables beside its figures, and its study of ε and T on Braess.

DolMD and SilMD use the automatic steps, except where paper_steps.json records others that `--tune` found with
`scgray.sweep`. A row of theirs that is worse than the paper's, to the digits printed there, is marked.
"""

import argparse
import json
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import scgray
from benchmarks.harness import publish, scenario
from benchmarks.published import DELTA, EPSILON, TABLES, Row

STEPS = Path(__file__).with_name("paper_steps.json")
LARGE = ("barcelona", "chicago")
ANNEALING_BUDGET = {
    "sioux": 20_000,
    "barcelona": 2_000,
    "chicago": 300,
}  # the paper's: 20,000, 20,000, 10,000
SAB_SECONDS = 30


def city(row: Row) -> str:
    return row.scenario.split("-")[0]


@cache
def heuristic(name: str, method: str) -> scgray.Result:
    return scgray.solve(scenario(name), method=method, delta=DELTA[name][method])


def arguments_of(row: Row) -> dict[str, Any]:
    start = "zero" if row.start == "zero" else heuristic(row.scenario, row.start)
    return {"method": row.method, "start": start, **dict(row.options)}


def run(row: Row, steps: dict[str, Any], quick: bool) -> scgray.Result:
    if row.method in DELTA.get(row.scenario, ()):
        return heuristic(row.scenario, row.method)
    if row.method == "zero":
        return scgray.solve(scenario(row.scenario), time_limit=0)
    limits = {
        "da": {"max_evals": 1_000 if quick else ANNEALING_BUDGET.get(city(row))},
        "sab": {"time_limit": SAB_SECONDS},
    }
    return scgray.solve(scenario(row.scenario), **arguments_of(row) | limits.get(row.method, {}) | steps)


def figure(row: Row, result: scgray.Result) -> float:
    return result.objective if city(row) == "braess" else 100 * result.summary["score"]


def falls_short(row: Row, result: scgray.Result) -> bool:
    digits = len(row.paper.partition(".")[2])
    return row.method in ("dolmd", "silmd") and round(figure(row, result), digits) > float(row.paper)


def tuned_steps(row: Row, trials: int) -> dict[str, Any]:
    arguments = {"gap": EPSILON.get(row.scenario)} | arguments_of(row)
    best = scgray.sweep(scenario(row.scenario), trials=trials, early_stop=False, max_iter=300, **arguments)
    settings = best.summary["settings"]
    names = ("follower_step", "leader_step", "leader_decay", "horizon", "gap", "max_iter")
    return {name: settings[name] for name in names if settings[name] is not None}


def reproduce(row: Row, quick: bool, trials: int | None) -> dict[str, Any]:
    recorded, key = json.loads(STEPS.read_text()), f"{row.scenario} {row.label}"
    result = run(row, recorded.get(key, {}), quick)
    if trials and falls_short(row, result):
        steps = tuned_steps(row, trials)
        if (tuned := run(row, steps, quick)).objective < result.objective:
            recorded[key], result = steps, tuned
            STEPS.write_text(json.dumps(recorded, indent=1, sort_keys=True) + "\n")
    notes = {
        "swept": key in recorded,
        "**worse**": falls_short(row, result),
        f"{result.evaluations:,} evaluations": row.method == "da",
        f"stopped at {SAB_SECONDS} s": row.method == "sab" and result.status == "limit",
    }
    searched = row.method != "zero"
    return {
        "Scenario": row.scenario,
        "Method": row.label,
        "Paper": row.paper or "failed",
        "scgray": f"{figure(row, result):.{len(row.paper.partition('.')[2]) + 1 if row.paper else 3}f}",
        "Paper's time": row.paper_time,
        "Seconds": f"{result.seconds:.2f}" if searched else "",
        "Iterations": result.iterations if searched else "",
        "Note": ", ".join(note for note, applies in notes.items() if applies),
    }


def braess_study() -> pd.DataFrame:
    """How far above the optimum each setting ends. DolMD is the paper's: equal shares, and no fewest steps."""
    optimum = scgray.solve("braess-capacity", method="adjoint", gap=1e-12, tolerance=1e-12).objective
    as_printed = {"method": "dolmd", "inner_start": "equal", "horizon": 1}
    runs = [
        *(
            (f"ε = {gap:g}", options | {"gap": gap})
            for options in ({"method": "sab"}, as_printed)
            for gap in np.logspace(-6, -3, 4)
        ),
        *((f"T = {steps}", {"method": "silmd", "horizon": steps, "gap": 1e-7}) for steps in range(1, 6)),
    ]
    return pd.DataFrame(
        {
            "Method": options["method"],
            "Setting": setting,
            "Above the optimum": f"{scgray.solve('braess-capacity', **options).objective / optimum - 1:.1e}",
        }
        for setting, options in runs
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--quick", action="store_true", help="without Barcelona and Chicago, and with a short DA"
    )
    parser.add_argument("--only", help="the scenarios whose names start with this")
    parser.add_argument(
        "--tune", type=int, metavar="TRIALS", help="sweep the rows that fall short, and record the steps"
    )
    arguments = parser.parse_args()
    scgray.solve("braess-capacity")
    for name, table in TABLES.items():
        rows = [row for row in table if row.scenario.startswith(arguments.only or "")]
        rows = [row for row in rows if not (arguments.quick and city(row) in LARGE)]
        rows = [row for row in rows if row.method in ("dolmd", "silmd") or not arguments.tune]
        if rows:
            publish(
                f"paper-{name}", pd.DataFrame(reproduce(row, arguments.quick, arguments.tune) for row in rows)
            )
    if not arguments.only:
        publish("paper-braess-study", braess_study())


if __name__ == "__main__":
    main()
