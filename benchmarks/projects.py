"""The search for projects: published optima, two workers against one, and long lists on large networks."""

import argparse
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import scgray
from benchmarks.harness import median_seconds, publish, scenario
from benchmarks.memory import in_new_process, peak_megabytes


def with_projects(name: str, table: Path | pd.DataFrame, budget: float) -> scgray.Problem:
    return scgray.load(scenario(name), leader={"kind": "projects", "candidates": table, "budget": budget})


def seeded_list(name: str, count: int) -> scgray.Problem:
    """Widenings and closures of congested roads, and links past crossings. The budget is a third of their cost."""
    problem, random = scenario(name), np.random.default_rng(0)
    network = problem.network
    roads = scgray.assign(problem, gap=1e-6).flows.assign(
        capacity=network.capacity, free_flow_time=network.free_flow_time, length=network.length
    )[network.through[network.tail] & network.through[network.head] & network.congestible]
    roads["delay"] = roads["flow"] * (roads["time"] - roads["free_flow_time"])
    roads = roads.nlargest(3 * count, "delay")

    ways = roads.merge(roads, left_on="to", right_on="from", suffixes=("", "_next"))
    ways = ways[ways["from"] != ways["to_next"]].drop_duplicates(["from", "to_next"])
    ways = ways.sample(count * 3 // 10, random_state=random)
    new = ways[["from", "capacity"]].assign(
        action="add",
        to=ways["to_next"],
        free_flow_time=0.9 * (ways["free_flow_time"] + ways["free_flow_time_next"]),
        length=ways["length"] + ways["length_next"],
    )
    old = roads.sample(count - len(new), random_state=random)
    closed, widened = old.iloc[: count // 10], old.iloc[count // 10 :]
    table = pd.concat(
        [
            new,
            closed[["link"]].assign(action="close"),
            widened[["link"]].assign(action="change", capacity=1.5 * widened["capacity"]),
        ]
    )
    price = table["action"].map({"add": 20, "change": 10, "close": 1})
    table = table.assign(
        project=[f"p{number + 1}" for number in range(count)],
        cost=(price * random.uniform(0.5, 1.5, count)).round(1),
    )
    return with_projects(name, table, table["cost"].sum() / 3)


def published(folder: Path, pattern: str, workers: int | None) -> pd.DataFrame:
    plain = scenario("sioux-falls")
    cold = median_seconds(lambda: scgray.assign(plain))
    rows = []
    for file, budget, best in pd.read_csv(folder / "best-known.csv").itertuples(index=False):
        if re.search(pattern, f"{file} {budget:g}"):
            result = scgray.solve(with_projects("sioux-falls", folder / file, budget), workers=workers)
            rows.append(
                {
                    "Projects": Path(file).stem,
                    "Budget": budget,
                    "Published": best,
                    "Found": f"{result.objective / 1000:.2f}",
                    "Optimum": result.summary["details"]["optimum"],
                    "Ranking": f"{result.summary['details']['ranking_objective'] / 1000:.1f}",
                    "Evaluations": result.evaluations,
                    "Seconds": result.seconds,
                    "Cold equilibria": round(result.seconds / cold),
                }
            )
    return pd.DataFrame(rows)


def side_by_side(evaluations: int) -> pd.DataFrame:
    problem = seeded_list("sioux-falls", 40)
    results = {
        workers: scgray.solve(problem, max_evals=evaluations, workers=workers, threads=1)
        for workers in (1, 2)
    }
    return pd.DataFrame(
        {
            "Workers": workers,
            "Objective": result.objective,
            "Proven bound": result.lower_bound,
            "Evaluations": result.evaluations,
            "Seconds": result.seconds,
            "Gain": results[1].seconds / result.seconds,
        }
        for workers, result in results.items()
    )


def long_list(name: str, time_limit: float) -> dict[str, object]:
    result = scgray.solve(seeded_list(name, 50), time_limit=time_limit)
    details = result.summary["details"]
    return {
        "Network": name,
        "Before": result.baseline_objective,
        "Ranking": details["ranking_objective"],
        "Found": result.objective,
        "Proven gap (%)": 100 * details["proven_gap"],
        "Evaluations": result.evaluations,
        "Seconds": result.seconds,
        "Peak (MB)": peak_megabytes(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parts = parser.add_subparsers(dest="part", required=True)
    part = parts.add_parser("published", help="Rey's lists for Sioux Falls")
    part.add_argument("folder", type=Path, help="of the project tables and best-known.csv")
    part.add_argument("--rows", default="", help='a pattern for "FILE BUDGET", such as 20-1')
    part.add_argument("--workers", type=int)
    part = parts.add_parser("workers", help="one search of fixed length on one worker and on two")
    part.add_argument("--evaluations", type=int, default=250_000)
    part = parts.add_parser("large", help="50 seeded projects under a time limit")
    part.add_argument("networks", nargs="*", default=["anaheim", "chicago-sketch"])
    part.add_argument("--time-limit", type=float, default=120)
    arguments = parser.parse_args()

    warnings.simplefilter("ignore", scgray.ScgrayWarning)
    scgray.solve(scgray.demo_city(links=100, od_pairs=50, kind="projects"))  # loads the kernels
    if arguments.part == "published":
        table = published(arguments.folder, arguments.rows, arguments.workers)
    elif arguments.part == "workers":
        table = side_by_side(arguments.evaluations)
    else:
        table = pd.DataFrame(
            in_new_process(long_list, name, arguments.time_limit) for name in arguments.networks
        )
    publish(f"projects-{arguments.part}", table)


if __name__ == "__main__":
    main()
