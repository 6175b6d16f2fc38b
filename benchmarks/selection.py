"""The best k links of whole networks: scores, time against one cold equilibrium, and the gain from two workers."""

import argparse
import statistics
import time
import warnings

import pandas as pd

import scgray
from benchmarks.harness import median_seconds, publish, scenario

# Percent: the target, and `scgray candidates --top k` followed by `auto` at commit 2731d10.
TOLLS = {
    "sioux-falls:10": (20.2, 37.5),
    "sioux-falls:20": (7.0, 11.9),
    "anaheim:20": (4.5, 34.5),
    "winnipeg:20": (48.0, 60.4),
    "chicago-sketch:20": (68.0, 72.6),
}
CAPACITY = ("sioux-falls:8", "anaheim:20")
CURVE = [1, 2, 5, 10, 20]


def anywhere(name: str, max_links: int | list[int], kind: str = "toll") -> scgray.Problem:
    leader = {"kind": kind, "candidates": "all", "max_links": max_links}
    return scgray.load(scenario(name), network={"toll_factor": 0, "distance_factor": 0}, leader=leader)


def timed(problem: scgray.Problem, **settings: int) -> tuple[scgray.Result, float]:
    began = time.perf_counter()
    return scgray.solve(problem, **settings), time.perf_counter() - began


def tolls(row: str, seeds: list[int]) -> dict[str, object]:
    name, count = row.split(":")
    problem = anywhere(name, int(count))
    equilibrium = median_seconds(lambda: scgray.assign(problem, gap=1e-6), repeats=3)
    results, times = zip(*(timed(problem, seed=seed) for seed in seeds), strict=True)
    return {
        "Network": name,
        "k": int(count),
        "Ranked (%)": TOLLS[row][1],
        "Target (%)": TOLLS[row][0],
        "Score by seed (%)": ", ".join(f"{100 * result.summary['score']:.2f}" for result in results),
        "Seconds": statistics.median(times),
        "Cold equilibria": statistics.median(times) / equilibrium,
    }


def capacity(row: str) -> dict[str, object]:
    """Against the ranked list and the most congested links, all at the default price."""
    name, count = row.split(":")
    problem = anywhere(name, int(count), "capacity")
    ranked = scgray.candidates(problem, kind="capacity", top=int(count))
    network, roads = problem.network, problem.require_leader().link
    links = scgray.assign(problem).flows.assign(capacity=network.capacity, length=network.length)
    first = links.set_index("link").loc[ranked["link"][0]]
    price = ranked["weight"][0] * first["capacity"] / first["length"]
    links = links.assign(weight=price * links["length"] / links["capacity"]).iloc[roads]
    congested = links.loc[(links["flow"] / links["capacity"]).nlargest(int(count)).index]

    def cut(candidates: pd.DataFrame | str) -> float:
        table = candidates if isinstance(candidates, str) else candidates[["link", "weight"]]
        result = scgray.solve(scgray.load(problem, leader={"candidates": table}))
        return 100 * (1 - result.objective / result.baseline_objective)

    return {
        "Network": name,
        "k": int(count),
        "Objective cut (%)": cut("all"),
        "Ranked (%)": cut(ranked),
        "Most congested (%)": cut(congested),
    }


def workers(row: str) -> dict[str, object]:
    """One thread each. The search alone is timed, without the start of Ray."""
    name, count = row.split(":")
    problem = anywhere(name, int(count))
    one, two = scgray.solve(problem, threads=1), scgray.solve(problem, threads=1, workers=2)
    return {
        "Network": name,
        "k": int(count),
        "Scores (%)": ", ".join(f"{100 * result.summary['score']:.2f}" for result in (one, two)),
        "One process (s)": one.seconds,
        "Two workers (s)": two.seconds,
        "Gain": one.seconds / two.seconds,
        "Gain per evaluation": (one.seconds / one.evaluations) / (two.seconds / two.evaluations),
    }


def curve(name: str) -> pd.DataFrame:
    result, seconds = timed(anywhere(name, CURVE))
    separate = [timed(anywhere(name, count)) for count in CURVE]
    return pd.DataFrame(
        {
            "k": CURVE,
            "On the curve (%)": [100 * point["score"] for point in result.summary["details"]["curve"]],
            "Alone (%)": [100 * alone.summary["score"] for alone, _ in separate],
            "Curve's time over all separate runs'": seconds / sum(spent for _, spent in separate),
        }
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tolls", nargs="*", choices=TOLLS, default=list(TOLLS), metavar="NETWORK:K")
    parser.add_argument("--seeds", nargs="+", type=int, default=[0, 1, 2])
    parser.add_argument("--capacity", nargs="*", default=CAPACITY, metavar="NETWORK:K")
    parser.add_argument("--workers", nargs="*", default=["anaheim:20"], metavar="NETWORK:K")
    parser.add_argument("--curve", nargs="*", default=["sioux-falls"], metavar="NETWORK")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", scgray.ScgrayWarning)
    scgray.solve(anywhere("sioux-falls", 2), max_iter=1)  # compiles
    tables = {
        "selection": lambda: [tolls(row, arguments.seeds) for row in arguments.tolls],
        "selection-capacity": lambda: [capacity(row) for row in arguments.capacity],
        "selection-workers": lambda: [workers(row) for row in arguments.workers],
    }
    for title, measure in tables.items():
        if rows := measure():
            publish(title, pd.DataFrame(rows))
    for name in arguments.curve:
        publish(f"selection-curve-{name}", curve(name))


if __name__ == "__main__":
    main()
