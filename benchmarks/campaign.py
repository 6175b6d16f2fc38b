"""What a second worker gains for a campaign, and what each run costs the driver.

python -m benchmarks.campaign workers [--seeds N]
python -m benchmarks.campaign driver [--runs N N ...]
"""

import argparse
import sys
import tempfile
import time
from functools import partial
from typing import Any

import pandas as pd

import scgray
from benchmarks.harness import publish, seconds

TARGET = 1.7
LEAST_SECONDS = 120  # of the campaign on one worker
MOST_GROWTH = 1.5  # of the driver's time for a run, from the smallest campaign to the largest


def run(plan: dict[str, Any], workers: int, **arguments: Any) -> None:
    with tempfile.TemporaryDirectory() as folder:
        result = scgray.campaign(plan, out=folder, workers=workers, threads=1, **arguments)
    if result.status != "complete" or result.summary["failed"]:
        sys.exit(result.message)


def two_workers(seeds: int) -> None:
    """Whole calls: with Ray's start, the tables and the report."""
    plan = {
        "scenarios": ["sioux-falls-toll", "sioux-falls-capacity"],
        "variations": [{"name": "base"}, {"name": "growth", "demand": 1.1}],
        "methods": ["auto", "silmd", {"method": "da", "max_evals": 1000}],
        "seeds": range(seeds),
    }
    scgray.campaign(plan | {"seeds": [0], "max_iter": 1})  # for compilation
    one, two = (seconds(partial(run, plan, workers)) for workers in (1, 2))
    row = {"Runs": 12 * seeds, "One worker (s)": one, "Two workers (s)": two, "Speed-up": one / two}
    publish("campaign-workers", pd.DataFrame([row]))
    if one < LEAST_SECONDS:
        sys.exit(f"The target is for {LEAST_SECONDS} s or more. Raise --seeds.")
    if one / two < TARGET:
        sys.exit(f"The target of {TARGET} was missed.")


def driver_cost(runs: int) -> dict[str, float]:
    """Processor time of this process, with Ray's threads in it. The workers' is not counted."""
    marks: list[float] = []
    plan = {"scenarios": ["braess-capacity"], "methods": ["so"], "max_iter": 1, "seeds": range(runs)}
    began = time.process_time()
    run(plan, 2, progress=lambda event: marks.append(time.process_time()))
    each = (marks[-1] - marks[1]) / (runs - 1)
    return {
        "Runs": runs,
        "Plan and start (s)": marks[1] - began,
        "Each run (ms)": 1e3 * each,
        "Tables and report (s)": time.process_time() - marks[-1],
        "Whole, per run (ms)": 1e3 * (time.process_time() - began) / runs,
        "Workers fed with 1 s runs": round(1 / each),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["workers", "driver"])
    parser.add_argument("--seeds", type=int, default=8)
    parser.add_argument("--runs", type=int, nargs="+", default=[1_000, 3_000, 10_000])
    arguments = parser.parse_args()
    if arguments.what == "workers":
        two_workers(arguments.seeds)
        return
    driver_cost(2)  # for imports
    table = pd.DataFrame(map(driver_cost, sorted(arguments.runs)))
    publish("campaign-driver", table)
    costs = table[["Each run (ms)", "Whole, per run (ms)"]]
    if (costs.iloc[-1] > MOST_GROWTH * costs.iloc[0]).any():
        sys.exit("The driver's cost grows faster than the number of runs.")


if __name__ == "__main__":
    main()
