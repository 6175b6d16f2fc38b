"""Running one attempt, here or on any engine of a pool."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scgray.engine.engine import Engine
from scgray.methods.auto.attempts import Attempt, Race
from scgray.methods.evaluation import price
from scgray.methods.references import References
from scgray.methods.search import Limits, Search, Stop
from scgray.model.arrays import Floats


@dataclass(frozen=True, eq=False)
class Brief:
    """An attempt, and what it needs to know of the run."""

    attempt: Attempt
    references: References
    limits: Limits
    race: Race


class End(NamedTuple):
    decision: Floats
    objective: float  # infinite if there was no time to evaluate anything
    evaluations: int
    effort: int


def run_remotely(engine: Engine, brief: Brief) -> End:
    """From a cold start, so that the result does not depend on which engine was free."""
    engine.restore(None)
    return run_attempt(engine, brief)


def run_attempt(
    engine: Engine, brief: Brief, on_progress: Callable[[Search], None] = lambda search: None
) -> End:
    """`on_progress` may raise `Stop`. Like a spent budget, that ends the attempt at its best decision."""
    attempt, extra_effort = brief.attempt, 0
    search = Search(engine, brief.references, limits=brief.limits, seed=attempt.seed)
    search.method = "auto"
    search.on_record = lambda row, decision: on_progress(search)
    with suppress(Stop), search.checking_rounds():
        reached = attempt.approach(search, brief.race)
        extra_effort = (attempt.effort - 1) * search.evaluations
        if reached is not None:
            attempt.finish(search, brief.race, reached)
    decision = attempt.start if search.best_decision is None else search.best_decision
    objective = search.best_objective
    if not engine.problem.has_potential and search.evaluations and search.seconds_left != 0:
        # Equilibria need not be unique here, so only a price from the stated start counts.
        try:
            objective = price(engine, search.objective, decision).objective
        except Stop:
            objective = np.inf
    return End(decision, objective, search.evaluations, search.evaluations + extra_effort)
