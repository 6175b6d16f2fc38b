"""One attempt of a multi-start search, and how it runs, here or on any engine of a pool."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from scgray.engine.engine import Engine
from scgray.engine.follower import follower_of
from scgray.engine.policy import exact_gap
from scgray.methods.evaluation import UNMET, evaluate_exactly
from scgray.methods.exact.adjoint import polish
from scgray.methods.multistart.rounding import round_off
from scgray.methods.references import References
from scgray.methods.search import Limits, Row, Search, Stop
from scgray.model.arrays import Floats
from scgray.model.errors import InputError, SolverError
from scgray.model.leaders.feasible import Domain


@dataclass(frozen=True, eq=False)
class Attempt:
    """A descent with the exact gradient. Subclasses first find a better place to descend from.

    It has a `Search` to itself, and ends at that search's best decision.
    """

    start: Floats
    seed: int = 0
    incumbent: float = np.inf  # the merit to beat
    gap: float | None = None  # the user's
    max_links: int | None = None  # in place of the leader's
    polish_evals: int = 100
    tolerance: float = 1e-4  # of the potential gain
    # The rough cost of one of its approach's evaluations, in equilibria. Counting keeps runs reproducible.
    effort: float = 1

    def approach(self, search: Search) -> Floats | None:
        """Where to descend from, or None to end here."""
        return self.start

    def polish(self, search: Search, start: Floats) -> None:
        polish(
            search,
            start,
            self.gap,
            self.tolerance,
            first_move=0.02,
            most_evals=self.polish_evals,
            incumbent=self.incumbent,
        )


class Task(NamedTuple):
    attempt: Attempt
    references: References
    limits: Limits


class End(NamedTuple):
    decision: Floats
    objective: float  # its merit; infinite if it evaluated no feasible decision
    evaluations: int
    effort: int
    failure: str = ""  # the error that ended it, if any


def run_remotely(engine: Engine, task: Task) -> End:
    """From a cold start, so that the result does not depend on which engine was free."""
    engine.restore(None)
    return run_attempt(engine, task)


def run_attempt(engine: Engine, task: Task, on_progress: Callable[[Search], None] = lambda _: None) -> End:
    """A spent budget, an error, or a `Stop` from `on_progress` ends the attempt at its best decision."""
    attempt, approached, failure, reporting = task.attempt, 0, "", False
    search = Search(engine, task.references, limits=task.limits, seed=attempt.seed)
    search.method = "auto"
    if attempt.max_links is not None:
        search.feasible = search.feasible.limited_to(attempt.max_links)
    stepped, search.feasible = search.feasible, replace(search.feasible, step=None)

    def report(row: Row, decision: Floats) -> None:
        nonlocal reporting
        reporting = True
        on_progress(search)
        reporting = False

    search.on_record = report
    try:
        with search.checking_rounds():
            reached = attempt.approach(search)
            approached = search.evaluations
            if reached is not None and follower_of(engine.problem).is_precise:
                attempt.polish(search, reached)
            is_promising = search.best_objective < attempt.incumbent
            if (
                search.objective.leader.domain is Domain.STEPPED
                and search.best_decision is not None
                and (is_promising or stepped.admits(search.best))
            ):
                round_off(search, stepped, attempt.gap)
            if task.references.limits and search.best_objective < min(attempt.incumbent, UNMET):
                _confirm_limits(search)
    except Stop:
        pass
    except Exception as error:
        if reporting:  # the caller's own error
            raise
        failure = _recovered(engine, error)
    decision, objective = search.best_decision, search.best_objective
    if decision is not None and not stepped.admits(decision):
        # It was behind, or had no time to round. Half its gain is a guess that displaces no better decision.
        before = task.references.baseline.merit
        decision, objective = (
            stepped.rounded(decision),
            np.inf if objective >= attempt.incumbent or task.references.limits else (objective + before) / 2,
        )
    if not follower_of(engine.problem).is_unique and decision is not None and search.seconds_left != 0:
        # Equilibria need not be unique here, so only an evaluation from the stated start counts.
        try:
            found = evaluate_exactly(engine, search.objective, decision)
            objective = found.merit + (found.error if found.gap > exact_gap(engine.problem) else 0.0)
        except Stop:
            objective = np.inf
        except Exception as error:
            objective, failure = np.inf, _recovered(engine, error)
    effort = search.evaluations + round((attempt.effort - 1) * approached)
    return End(
        attempt.start if decision is None else decision, objective, search.evaluations, effort, failure
    )


def _confirm_limits(search: Search) -> None:
    """The best decision must meet the limits in the exact evaluation, which results report."""
    search.best_objective = evaluate_exactly(search.engine, search.objective, search.best).merit
    if search.best_objective >= UNMET and search.objective.leader.domain is Domain.CONTINUOUS:
        polish(search, search.best, exact_gap(search.problem), 1e-4, first_move=0.002, most_evals=10)
        search.best_objective = evaluate_exactly(search.engine, search.objective, search.best).merit


def _recovered(engine: Engine, error: Exception) -> str:
    """Forget the routes, which the error may have spoilt, and say what it was."""
    engine.restore(None)
    return str(error) if isinstance(error, InputError | SolverError) else f"{type(error).__name__}: {error}"
