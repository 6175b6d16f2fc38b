"""A solve under [uncertainty]: the draws that it searches on, and how its decision does on fresh ones."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from scgray.engine.engine import Engine
from scgray.methods.evaluation import evaluate_exactly
from scgray.methods.job import Solved, usage_at
from scgray.methods.references import References
from scgray.methods.search import Search, Stop
from scgray.model.arrays import Floats
from scgray.model.errors import InputError
from scgray.model.objective import Objective
from scgray.model.problem import Problem
from scgray.runs.study.sensitivity import gains
from scgray.scenario.draws import Draw, over_draws
from scgray.scenario.keys.uncertainty import UncertaintyKeys

_FRESH_DRAWS = 64
_LEAST_FRESH_DRAWS = 16  # with fewer, the worst tenth is one draw
_LEAST_SECONDS = 5.0  # that the fresh draws get, even past the time limit
_GOLDEN = (5**0.5 - 1) / 2


def uncertainty_of(problem: Problem) -> UncertaintyKeys | None:
    keys = problem.tables.get("uncertainty")
    return None if keys is None else UncertaintyKeys.model_validate(keys)


def problem_of_the_mean(problem: Problem, keys: UncertaintyKeys) -> Problem:
    """On a centred Latin hypercube, whose pairs the golden ratio spreads. It is the same for every seed."""
    if problem.requirements:
        raise InputError(
            f"{problem.name}: [[requirements]] do not work with [uncertainty], since each draw would meet them "
            "differently. Solve with one of the two, and try the decision in other worlds with `scgray appraise`."
        )
    steps = np.arange(keys.draws)
    ranks = np.argsort(np.argsort((steps - (keys.draws - 1) / 2) * _GOLDEN % 1))
    joined = over_draws(problem, _draws(keys, (np.column_stack([steps, ranks]) + 0.5) / keys.draws))
    if (joined.require_leader().feasible.upper > problem.require_leader().feasible.upper).any():
        raise InputError(
            f"{problem.name}: at a low uncertainty.value_of_time, even the least subsidy that its upper bound "
            "allows takes a link's cost below 0. Raise that bound."
        )
    return joined


def with_time_for_fresh_draws(references: References, keys: UncertaintyKeys) -> References:
    """A search leaves the seconds of its references out of its time limit."""
    equilibria = 2 * (_FRESH_DRAWS + 1) / keys.draws
    return replace(references, seconds=references.seconds + equilibria * references.evaluation_seconds)


def as_modelled(problem: Problem, solved: Solved) -> tuple[Solved, dict[str, float]]:
    """With the flows of the scenario itself, and its objectives. The answer's own stays the mean."""
    engine, objective, decision = Engine(problem), Objective(problem), solved.answer.decision
    before, after = (evaluate_exactly(engine, objective, own) for own in (0 * decision, decision))
    figures = {"modelled_baseline_objective": before.objective, "modelled_objective": after.objective}
    return replace(solved, usage=usage_at(engine, after, before)), figures


def on_fresh_draws(
    problem: Problem, keys: UncertaintyKeys, decision: Floats, clock: Search
) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """The entry of result.json, and tables. A Sobol sequence that a `Stop` cuts short is still even."""
    from scipy.stats import qmc  # slow to import

    def check() -> None:
        clock.check_interrupt()
        if clock.seconds > earliest_stop:
            clock.check_clock()

    earliest_stop = clock.seconds + _LEAST_SECONDS
    rows: list[dict[str, float]] = []
    with suppress(Stop):
        rows.extend(gains(problem, decision, _draws(keys, qmc.Sobol(2, seed=0).random(_FRESH_DRAWS)), check))
    entry = dict(keys) | {
        "fresh_draws": 0,
        "mean_gain": None,
        "worst_tenth_gain": None,
        "share_of_losses": None,
    }
    if len(rows) < _LEAST_FRESH_DRAWS:
        return entry, {}
    table = pd.DataFrame(rows)
    gain = np.sort(table["gain"])
    entry |= {
        "fresh_draws": len(gain),
        "mean_gain": gain.mean(),
        "worst_tenth_gain": gain[: round(len(gain) / 10)].mean(),
        "share_of_losses": (gain < 0).mean(),
    }
    return entry, {"draws": table}


def _draws(keys: UncertaintyKeys, points: Floats) -> list[Draw]:
    """From points in the unit square."""
    low, high = np.array([keys.demand, keys.value_of_time]).T
    return [Draw(*point) for point in (low + points * (high - low)).tolist()]
