"""`auto` on small random problems, against the best of every other method, a fine grid and 30 random starts.

The rivals take hours in all, so small_rivals.jsonl keeps which have run on each problem, and their best decision.
Only those asked for and missing run, and a run can be stopped and taken up again. Decisions are priced afresh.
"""

import argparse
import json
import time
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import scgray
from benchmarks.harness import publish
from benchmarks.small_problems import small_problem
from benchmarks.small_rivals import RIVALS
from scgray.engine.engine import Engine
from scgray.methods.evaluation import evaluate_exactly
from scgray.methods.references import find_references
from scgray.model.objective import Objective

STORE = Path(__file__).with_name("small_rivals.jsonl")
NO_GAIN = 1e-6  # of the objective: less is within the error of an equilibrium


class Best(NamedTuple):
    """Of the rivals that have run on one problem."""

    rivals: tuple[str, ...] = ()
    winner: str = ""
    decision: list[float] | None = None


def stored_bests() -> dict[int, Best]:
    """A later line replaces an earlier one."""
    lines = map(json.loads, STORE.read_text().splitlines() if STORE.exists() else ())
    return {number: Best(tuple(rivals), *found) for number, rivals, *found in lines}


def run_rivals(problem: scgray.Problem, names: Sequence[str], best: Best) -> Best:
    engine, objective = Engine(problem), Objective(problem)
    references = find_references(engine, objective)
    found = {best.winner: best.decision} | {name: RIVALS[name](engine, references) for name in names}
    found = {name: np.array(decision) for name, decision in found.items() if decision is not None}
    winner = min(found, key=lambda name: evaluate_exactly(engine, objective, found[name]).objective)
    return Best((*best.rivals, *names), winner, found[winner].tolist())


def contest(problem: scgray.Problem, rival: Best, seed: int = 0) -> dict[str, object]:
    """`missed` is the part of the best gain on the lower bounds that `auto` left, or NaN if it crashed."""
    engine, objective = Engine(problem), Objective(problem)
    best = evaluate_exactly(engine, objective, np.array(rival.decision)).objective
    before = evaluate_exactly(engine, objective, objective.leader.feasible.lower).objective
    began = time.process_time()
    try:
        result = scgray.solve(problem, seed=seed)
    except Exception as error:
        return {"missed": np.nan, "rival": repr(error)}
    behind, gain = result.objective - best, before - min(best, result.objective)
    return {
        "missed": behind / gain if abs(behind) > NO_GAIN * abs(before) and gain > 0 else 0.0,
        "rival": rival.winner,
        "evaluations": result.evaluations,
        "seconds": time.process_time() - began,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the number of the first problem")
    parser.add_argument("--count", type=int, default=500)
    parser.add_argument("--seed", type=int, default=0, help="of auto")
    parser.add_argument(
        "--rivals",
        nargs="*",
        choices=RIVALS,
        default=["fine-grid"],
        help="to run if missing; no names for all",
    )
    parser.add_argument("--only-rivals", action="store_true", help="store their decisions, and stop")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", scgray.ScgrayWarning)
    stored, rows = stored_bests(), []
    for number in range(arguments.first, arguments.first + arguments.count):
        problem, best = small_problem(number), stored.get(number, Best())
        if missing := [name for name in arguments.rivals or RIVALS if name not in best.rivals]:
            best = run_rivals(problem, missing, best)
            with STORE.open("a") as store:
                print(json.dumps([number, *best]), file=store)
        if not arguments.only_rivals:
            rows.append(contest(problem, best, arguments.seed) | {"rivals": len(best.rivals)})
            if not rows[-1]["missed"] <= 1e-3:
                print(f"Problem {number}: {rows[-1]}", flush=True)
    if rows:
        publish("small", _summary(pd.DataFrame(rows)))


def _summary(rows: pd.DataFrame) -> pd.DataFrame:
    figures = {
        "Problems": len(rows),
        "With more rivals than the fine grid": (rows["rivals"] > 1).sum(),
        "Crashes": rows["missed"].isna().sum(),
        "Missed by over 1%": (rows["missed"] > 0.01).sum(),
        "Missed by over 0.1%": (rows["missed"] > 0.001).sum(),
        "Ahead by over 1%": (rows["missed"] < -0.01).sum(),
        "Median evaluations": rows["evaluations"].median(),
        "Mean processor time (s)": rows["seconds"].mean(),
    }
    return pd.DataFrame([figures])


if __name__ == "__main__":
    main()
