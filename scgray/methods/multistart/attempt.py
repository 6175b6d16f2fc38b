"""Running one attempt, here or on any engine of a pool."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scgray.engine.engine import Engine
from scgray.methods.auto.attempts import Attempt, Race
from scgray.methods.evaluation import ILD_EXACT_GAP, evaluate_exactly
from scgray.methods.references import References
from scgray.methods.search import Limits, Row, Search, Stop
from scgray.model.arrays import Floats
from scgray.model.errors import InputError, SolverError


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
    failure: str = ""  # the error that ended it, if any


def run_remotely(engine: Engine, brief: Brief) -> End:
    """From a cold start, so that the result does not depend on which engine was free."""
    engine.restore(None)
    return run_attempt(engine, brief)


def run_attempt(
    engine: Engine, brief: Brief, on_progress: Callable[[Search], None] = lambda search: None
) -> End:
    """A spent budget, an error, or a `Stop` from `on_progress` ends the attempt at its best decision."""
    attempt, approached, failure = brief.attempt, 0, ""
    search = Search(engine, brief.references, limits=brief.limits, seed=attempt.seed)
    search.method = "auto"
    reporting = False

    def report(row: Row, decision: Floats) -> None:
        nonlocal reporting
        reporting = True
        on_progress(search)
        reporting = False

    search.on_record = report
    try:
        with search.checking_rounds():
            reached = attempt.approach(search, brief.race)
            approached = search.evaluations
            if reached is not None:
                attempt.finish(search, brief.race, reached)
    except Stop:
        pass
    except Exception as error:
        if reporting:  # the caller's own error
            raise
        failure = _recovered(engine, error)
    decision = attempt.start if search.best_decision is None else search.best_decision
    objective = search.best_objective
    if not engine.problem.has_potential and search.evaluations and search.seconds_left != 0:
        # Equilibria need not be unique here, so only an evaluation from the stated start counts.
        try:
            found = evaluate_exactly(engine, search.objective, decision)
            objective = found.objective + (found.error if found.gap > ILD_EXACT_GAP else 0.0)
        except Stop:
            objective = np.inf
        except Exception as error:
            objective, failure = np.inf, _recovered(engine, error)
    effort = search.evaluations + round((attempt.effort - 1) * approached)
    return End(decision, objective, search.evaluations, effort, failure)


def _recovered(engine: Engine, error: Exception) -> str:
    """Forget the routes, which the error may have spoilt, and say what it was."""
    engine.restore(None)
    return str(error) if isinstance(error, InputError | SolverError) else f"{type(error).__name__}: {error}"
