"""The one multi-start driver. It owns the dispatch of attempts, their budgets and their failures."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar, TypeVar

import numpy as np

from scgray.engine.follower import follower_of
from scgray.methods.method import Method, State
from scgray.methods.multistart.attempt import Attempt, End, Task, run_attempt, run_remotely
from scgray.methods.search import Limits, Search, Stop
from scgray.model.arrays import Floats
from scgray.model.errors import SolverError, warn
from scgray.model.leaders.feasible import Domain


@dataclass(frozen=True, kw_only=True)
class MultiStartState(State):
    ends: Floats  # [end, variable] where attempts ended
    end_objectives: Floats  # [end]
    attempts: int = 0
    failures: int = 0  # attempts that ended in an error
    first_failure: str = ""

    def with_end(self: "Own", end: End) -> "Own":
        if not np.isfinite(end.objective):
            return self
        ends, objectives = np.vstack([self.ends, end.decision]), np.append(self.end_objectives, end.objective)
        return replace(self, ends=ends, end_objectives=objectives)

    def reported_failures(self) -> int | None:
        if self.failures:
            warn(
                f"{self.failures} of auto's {self.attempts} attempts failed. The first: {self.first_failure}"
            )
        return self.failures or None


Own = TypeVar("Own", bound=MultiStartState)


@dataclass(frozen=True, kw_only=True)
class MultiStart(Method[Own]):
    """An iteration is one attempt, and a step one for each engine of the pool. One that fails is counted."""

    name: ClassVar = "auto"
    is_automatic: ClassVar = True
    domains: ClassVar[tuple[Domain, ...]] = (Domain.CONTINUOUS, Domain.STEPPED)
    records_itself: ClassVar = True
    keeps_requirements: ClassVar = True
    default_max_iter: ClassVar = 1_000_000  # `effort` is its limit

    gap: float | None = None
    effort: float = 1.0

    @abstractmethod
    def next_batch(self, search: Search, state: Own, size: int) -> tuple[Own, list[Any]]:
        """From one attempt to `size` of them, and the state that has counted them."""

    @abstractmethod
    def after(self, search: Search, state: Own, attempt: Any, end: End) -> Own:
        """The state once an attempt has ended; `finished` if it was the last."""

    def step(self, search: Search, state: Own) -> Own:
        iterations_left = search.limits.max_iter and search.limits.max_iter - search.iterations
        size = min(filter(None, (len(search.pool), search.evaluations_left, iterations_left)))
        state, batch = self.next_batch(search, state, size)
        state = replace(state, attempts=state.attempts + len(batch))
        for attempt, end in zip(batch, self._run(search, batch), strict=True):
            if end.failure:
                first_failure = state.first_failure or end.failure
                state = replace(state, failures=state.failures + 1, first_failure=first_failure)
            state = self.after(search, state, attempt, end)
        return replace(state, decision=search.best, objective=search.best_objective)

    def _run(self, search: Search, batch: list[Attempt]) -> list[End]:
        left, counted = search.evaluations_left, search.evaluations
        limits = Limits(max_evals=left and left // len(batch), time_limit=search.seconds_left)
        tasks = [Task(replace(attempt, gap=self.gap), search.references, limits) for attempt in batch]
        before = search.best, search.best_objective

        def relay(own: Search) -> None:
            """Its figure may be rough, so it stands, for checkpoints, only until the attempt ends."""
            search.evaluations = counted + own.evaluations
            if own.best_decision is not None and follower_of(search.problem).is_unique:
                search.offer(own.best, own.best_objective)
            search.announce(search.best, search.best_objective, own.history[-1]["relative_gap"])

        def keep(index: int, end: End) -> None:
            nonlocal counted
            search.evaluations = counted = counted + end.evaluations
            if np.isfinite(end.objective):
                search.offer(end.decision, end.objective)
            search.record(search.best, search.best_objective, np.nan)

        try:
            if len(search.pool) > 1:
                # Attempts watch the time limit themselves, and hand in what they have.
                return search.pool.map(run_remotely, tasks, search.check_interrupt, keep)
            end = run_attempt(search.engine, tasks[0], relay)
        except SolverError as error:  # the workers or shards are lost, so no attempt can go on
            raise Stop("interrupted", f"{error} This is the best decision so far.") from error
        search.best_decision, search.best_objective = before
        keep(0, end)
        return [end]
