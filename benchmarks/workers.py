"""What a second single-thread worker gains for a whole DA run.

python -m benchmarks.workers [--evaluations N] [--rounds N] [SCENARIO]
"""

import argparse
import sys
import time

import pandas as pd

import scgray
from benchmarks.harness import publish, scenario

TARGET = 1.7


def timed(problem: scgray.Problem, workers: int, evaluations: int) -> dict[str, float]:
    began = time.perf_counter()
    result = scgray.solve(problem, method="da", max_evals=evaluations, workers=workers, threads=1)
    # The call also starts and ends Ray and its actors, finds the baseline and prices the answer.
    return {"Workers": workers, "Run (s)": result.seconds, "Call (s)": time.perf_counter() - began}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", nargs="?", default="barcelona-toll")
    parser.add_argument("--evaluations", type=int, default=1600)
    parser.add_argument("--rounds", type=int, default=3, help="the two layouts take turns this often")
    arguments = parser.parse_args()
    problem = scenario(arguments.scenario)
    timed(problem, 1, 1)  # for compilation and imports
    runs = [timed(problem, count, arguments.evaluations) for _ in range(arguments.rounds) for count in (1, 2)]
    table = pd.DataFrame(runs).groupby("Workers", as_index=False).median()
    for part in ("Run", "Call"):
        table[f"{part} speed-up"] = table[f"{part} (s)"][0] / table[f"{part} (s)"]
    publish("workers", table)
    if table["Run speed-up"][1] < TARGET:
        sys.exit(f"The target of {TARGET} was missed.")


if __name__ == "__main__":
    main()
