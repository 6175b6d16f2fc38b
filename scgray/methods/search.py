"""One run's view of the world: the problem, its engines, its budgets and what it has seen so far."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
import pydantic

from scgray.engine.engine import Engine
from scgray.methods.evaluation import UNMET, Evaluation, evaluate, true_gradient
from scgray.methods.pool import LocalPool, Pool
from scgray.methods.references import References
from scgray.model.arrays import Floats
from scgray.model.errors import Diverged
from scgray.model.objective import Objective
from scgray.model.terms.requirement import AugmentedLagrangian

Row = dict[str, Any]


@dataclass(frozen=True)
class Limits:
    """None leaves it to the method. Iterations count for each method of a chain, the others for the run."""

    max_iter: Annotated[int, pydantic.Field(ge=1)] | None = None
    max_evals: Annotated[int, pydantic.Field(ge=1)] | None = None
    time_limit: Annotated[float, pydantic.Field(ge=0, allow_inf_nan=False)] | None = None


class Stop(Exception):
    """Ends a run early with a usable result."""

    def __init__(self, status: str, message: str) -> None:
        super().__init__(status, message)
        self.status, self.message = status, message


class Search:
    def __init__(
        self,
        engine: Engine,
        references: References,
        *,
        pool: Pool | None = None,
        limits: Limits | None = None,
        seed: int = 0,
        interrupted: Callable[[], bool] = lambda: False,
    ) -> None:
        self.engine, self.references, self.seed = engine, references, seed
        self.problem = engine.problem
        self.objective = Objective(engine.problem).plus(*references.limits)
        self.lagrangian: AugmentedLagrangian | None = None  # of the descent under way, if there are limits
        self.feasible = self.objective.leader.feasible
        self.pool = LocalPool(engine) if pool is None else pool
        self.limits = limits or Limits()
        self.reserved_seconds = 0.0  # of the time limit, for the work before and after the search
        self.method = ""  # the one now running
        self.iterations = 0  # of that method
        self.evaluations = 0
        self.history: list[Row] = []
        self.best_decision: Floats | None = None
        self.best_objective = np.inf  # its merit
        self.on_record: Callable[[Row, Floats], None] = lambda row, decision: None
        self.interrupted = interrupted
        self.set_clock(0.0)

    def set_clock(self, seconds: float) -> None:
        self._started = time.perf_counter() - seconds

    @property
    def best(self) -> Floats:
        """The best decision, once there is one."""
        assert self.best_decision is not None
        return self.best_decision

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def seconds_left(self) -> float | None:
        limit = self.limits.time_limit
        return None if limit is None else max(limit - self.reserved_seconds - self.seconds, 0.0)

    @property
    def evaluations_left(self) -> int | None:
        return None if self.limits.max_evals is None else max(self.limits.max_evals - self.evaluations, 0)

    @contextmanager
    def checking_rounds(self) -> Iterator[None]:
        """Meanwhile, the time limit or an interrupt also ends an equilibrium solve between its rounds."""
        on_round = self.engine.on_round

        def also_check(gap: float) -> None:
            on_round(gap)
            self.check_clock()

        self.engine.on_round = also_check
        try:
            yield
        finally:
            self.engine.on_round = on_round

    def check_interrupt(self) -> None:
        if self.interrupted():
            raise Stop("interrupted", "Interrupted. This is the best decision so far; --resume goes on.")

    def check_clock(self) -> None:
        """Raise `Stop` on an interrupt or at the time limit."""
        self.check_interrupt()
        if self.seconds_left == 0:
            raise Stop(
                "limit",
                f"Stopped at the time limit of {self.limits.time_limit:g} s. Raise --time-limit to go on.",
            )

    def check(self) -> None:
        """Raise `Stop` if any budget is spent."""
        self.check_clock()
        if self.evaluations_left == 0:
            raise Stop(
                "limit", f"Stopped after {self.evaluations:,} evaluations. Raise --max-evals to go on."
            )
        if self.limits.max_iter is not None and self.iterations >= self.limits.max_iter:
            raise Stop("limit", f"Stopped after {self.iterations:,} iterations. Raise --max-iter to go on.")

    def evaluate(self, decision: Floats, gap: float) -> Evaluation:
        """The objective at a warm-started equilibrium. It counts against the budget and may become the best."""
        self.check()
        evaluation = evaluate(self.engine, self.objective, decision, gap)
        self.evaluations += 1
        # An equilibrium that has stalled must not win by its error.
        self.offer(decision, evaluation.merit + (evaluation.error if evaluation.gap > gap else 0.0))
        return evaluation

    def visit(self, decision: Floats, gap: float | None = None) -> Evaluation:
        """An evaluation that is an iteration too. None is the gap of a search."""
        found = self.evaluate(decision, gap or self.references.search_gap)
        self.record(decision, found.objective, found.gap)
        return found

    def augmented(self, found: Evaluation) -> tuple[float, Floats | float]:
        """What the limits add to the value and the gradient, at the evaluation made last."""
        if self.lagrangian is None:
            return 0.0, 0.0
        at = self.objective.situation(found.traffic, found.decision)
        alone, is_active = self.objective.only(self.lagrangian), self.lagrangian.is_active(at)
        return self.lagrangian.value(at), true_gradient(self.engine, alone, found, 1e-4) if is_active else 0.0

    def offer(self, decision: Floats, objective: float) -> None:
        """Keep a decision if its objective is the lowest yet, unless it has too many links or is off the steps."""
        if not (np.isfinite(objective) and np.isfinite(decision).all()):
            raise Diverged(
                f"{self.method} diverged: the objective is no longer finite. Try smaller steps, or none."
            )
        if objective < self.best_objective and self.feasible.admits(decision):
            self.best_decision, self.best_objective = decision.copy(), objective

    def record(self, decision: Floats, objective: float, gap: float) -> None:
        """Count an iteration and add its row to the history."""
        self.iterations += 1
        self.history.append(self._row(objective, gap))
        self.on_record(self.history[-1], decision)

    def announce(self, decision: Floats, objective: float, gap: float) -> None:
        """Show progress in the middle of a long iteration."""
        self.on_record(self._row(objective, gap), decision)

    def _row(self, objective: float, gap: float) -> Row:
        return {
            "iteration": len(self.history) + 1,
            "method": self.method,
            "seconds": self.seconds,
            "evaluations": self.evaluations,
            "objective": float(objective) if objective < UNMET else np.nan,
            "relative_gap": float(gap),
        }

    def random(self, *stream: int) -> np.random.Generator:
        """A generator that depends on the seed and these numbers alone, so a resumed run draws the same."""
        return np.random.default_rng([self.seed, *stream])
