"""Requirements and round amounts: gains beside a prototype's, and the time of a cap on every road."""

import argparse
import time
from typing import Any

import pandas as pd

import scgray
from benchmarks.harness import publish, scenario

# On Sioux Falls, unscaled. The prototype ran SLSQP on full Jacobians from 40 starts.
ROWS: dict[str, tuple[int, dict[str, Any]]] = {
    "none": (239_233, {}),
    "revenue at least 1,500,000": (114_432, {"requirements": [{"measure": "revenue", "at_least": 1.5e6}]}),
    "revenue at most 500,000": (228_524, {"requirements": [{"measure": "revenue", "at_most": 5e5}]}),
    "no flow up by over 10%": (
        126_849,
        {"requirements": [{"measure": "flow", "at_most": 1.1, "relative": True}]},
    ),
    "steps of 1": (237_677, {"leader": {"step": 1}}),
    "steps of 2.5": (228_370, {"leader": {"step": 2.5}}),
}


def timed(problem: scgray.Problem, seed: int = 0) -> tuple[scgray.Result, float]:
    began = time.perf_counter()
    return scgray.solve(problem, seed=seed), time.perf_counter() - began


def gain(result: scgray.Result) -> float:
    return result.baseline_objective - result.objective


def on_sioux_falls(name: str) -> dict[str, object]:
    candidates = scenario("sioux-falls-toll").tables["leader"]["candidates"]
    free = scgray.load(scenario("sioux-falls"), leader={"kind": "toll", "candidates": candidates})
    results, times = zip(*(timed(scgray.load(free, **ROWS[name][1]), seed) for seed in range(3)), strict=True)
    return {
        "Condition": name,
        "Prototype's gain": f"{ROWS[name][0]:,}",
        "Seeds 0, 1, 2": ", ".join(f"{gain(result):,.0f}" for result in results),
        "All met": all(result.status == "converged" for result in results),
        "Seconds": sorted(times)[1],
    }


def capped(name: str) -> dict[str, object]:
    problem, cap = scenario(name), {"measure": "flow", "at_most": 1.1, "relative": True}
    (free, free_seconds), (kept, seconds) = timed(problem), timed(scgray.load(problem, requirements=[cap]))
    return {
        "Scenario": name,
        "Status": kept.status,
        "Part of the free gain": gain(kept) / gain(free),
        "Free (s)": free_seconds,
        "With the cap (s)": seconds,
        "Ratio": seconds / free_seconds,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", nargs="*", choices=ROWS, default=list(ROWS), metavar="CONDITION")
    parser.add_argument("--capped", nargs="*", default=["chicago-toll"], metavar="SCENARIO")
    arguments = parser.parse_args()
    scgray.solve("hearn-toll-3")  # compiles
    if arguments.rows:
        publish("schemes", pd.DataFrame(map(on_sioux_falls, arguments.rows)))
    if arguments.capped:
        publish("schemes-capped", pd.DataFrame(map(capped, arguments.capped)))


if __name__ == "__main__":
    main()
