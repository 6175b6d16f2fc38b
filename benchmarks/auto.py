"""The default method against the paper's best scores, timed against one assignment by AequilibraE."""

import argparse
import statistics
import time

import pandas as pd

import scgray
from benchmarks.harness import publish, scenario
from benchmarks.memory import in_new_process, peak_megabytes
from benchmarks.peer import aequilibrae_assignment

# Percent. Anaheim's is that of Guo, Zhou, Wang, Yang and Fan's objective, doi:10.1287/ijoc.2023.0144.
PUBLISHED_BEST = {
    "sioux-falls-capacity": 2.83,
    "sioux-falls-toll": 16.5,
    "anaheim-toll-200": 91.2,
    "barcelona-capacity": 2.62,
    "barcelona-toll": 73.7,
    "chicago-capacity": 3.39,
    "chicago-toll": 91.8,
}


def one_run(name: str, seed: int) -> tuple[float, float, float]:
    """The score, the seconds for the whole call, and those until the published best was passed, if it was."""
    problem, seen, began = scenario(name), [], time.perf_counter()
    result = scgray.solve(
        problem, seed=seed, progress=lambda row: seen.append((time.perf_counter() - began, row))
    )
    elapsed, score, bound = time.perf_counter() - began, 100 * result.summary["score"], result.lower_bound
    to_pass = bound + (result.objective - bound) * PUBLISHED_BEST[name] / score
    passed = (when for when, row in seen if row["stage"] == "solve" and row["objective"] <= to_pass)
    return score, elapsed, next(passed, float("nan"))


def seeds(name: str, peer_seconds: float) -> dict[str, object]:
    scores, times, passes = zip(*(one_run(name, seed) for seed in range(3)), strict=True)
    return {
        "Scenario": name,
        "Published best (%)": PUBLISHED_BEST[name],
        "Seeds 0, 1, 2 (%)": ", ".join(f"{score:.3f}" for score in scores),
        "First passed (s)": statistics.median(passes),
        "Finished (s)": statistics.median(times),
        "Slowest seed over AequilibraE": max(times) / peer_seconds,
    }


def limited(name: str, time_limit: float) -> dict[str, object]:
    began = time.perf_counter()
    result = scgray.solve(scenario(name), time_limit=time_limit)
    return {
        "Scenario": name,
        "Time limit (s)": time_limit,
        "Whole call (s)": time.perf_counter() - began,
        "Before": result.baseline_objective,
        "After": result.objective,
        "Score (%)": 100 * result.summary["score"],
        "Peak (MB)": peak_megabytes(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="Sioux Falls only")
    parser.add_argument("--austin", action="store_true", help="ten minutes on austin-toll instead")
    arguments = parser.parse_args()
    if arguments.austin:
        publish("auto-austin", pd.DataFrame([in_new_process(limited, "austin-toll", 600)]))
        return
    scgray.solve("hearn-toll-3")
    peer_name = "sioux-falls" if arguments.quick else "chicago-sketch"
    peer_seconds, _ = aequilibrae_assignment(scenario(peer_name), 1e-6)
    print(f"AequilibraE takes {peer_seconds:.1f} s for {peer_name} to a gap of 1e-6.\n")
    names = list(PUBLISHED_BEST)[: 2 if arguments.quick else None]
    publish("auto", pd.DataFrame(seeds(name, peer_seconds) for name in names))


if __name__ == "__main__":
    main()
