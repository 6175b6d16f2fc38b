"""What a second single-thread worker gains for a whole DA run, or for a `Pool`'s evaluations.

python -m benchmarks.workers [--pool] [--evaluations N] [--rounds N] [SCENARIO]
"""

import argparse
import sys
import time
from functools import partial

import numpy as np
import pandas as pd

import scgray
from benchmarks.harness import publish, scenario, seconds

TARGET = 1.7


def timed(problem: scgray.Problem, workers: int, evaluations: int, seed: int) -> dict[str, float]:
    began = time.perf_counter()
    result = scgray.solve(problem, method="da", max_evals=evaluations, workers=workers, threads=1, seed=seed)
    # The call also starts and ends Ray and its actors, finds the baseline and prices the answer.
    return {"Workers": workers, "Run (s)": result.seconds, "Call (s)": time.perf_counter() - began}


def whole_runs(problem: scgray.Problem, evaluations: int, rounds: int) -> pd.DataFrame:
    """A seed for each round: chains differ in how many dear jumps they make between cheap local steps."""
    timed(problem, 1, 1, 0)  # for compilation and imports
    return pd.DataFrame(
        timed(problem, workers, evaluations, seed) for seed in range(rounds) for workers in (1, 2)
    )


def evaluations_alone(problem: scgray.Problem, evaluations: int, rounds: int) -> pd.DataFrame:
    decisions = np.random.default_rng(0).uniform(0, 0.1, (evaluations, problem.leader.size))
    with scgray.Pool(problem, workers=1, threads=1) as one, scgray.Pool(problem, workers=2, threads=1) as two:
        return pd.DataFrame(
            {"Workers": workers, "Run (s)": seconds(partial(pool.objectives, decisions))}
            for _ in range(rounds)
            for workers, pool in ((1, one), (2, two))
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", nargs="?", default="barcelona-toll")
    parser.add_argument("--pool", action="store_true", help="random decisions in place of DA")
    parser.add_argument("--evaluations", type=int, default=1600)
    parser.add_argument("--rounds", type=int, default=5, help="the two layouts take turns this often")
    arguments = parser.parse_args()
    measure = evaluations_alone if arguments.pool else whole_runs
    table = measure(scenario(arguments.scenario), arguments.evaluations, arguments.rounds)
    one, two = (own.drop(columns="Workers").reset_index(drop=True) for _, own in table.groupby("Workers"))
    speed_up = (one / two).rename(columns=lambda name: name.replace("(s)", "speed-up"))
    table = pd.concat([one.add_suffix(", one"), two.add_suffix(", two"), speed_up], axis=1)
    table = table.reset_index(names="Round")
    publish("workers-pool" if arguments.pool else "workers", table)
    if table["Run speed-up"].median() < TARGET:
        sys.exit(f"The target of {TARGET} was missed.")


if __name__ == "__main__":
    main()
