"""Descent on the true objective with its exact gradient."""

from dataclasses import dataclass
from typing import ClassVar

from scgray.methods.descent import Point, descend
from scgray.methods.evaluation import true_gradient
from scgray.methods.method import Method, State, needs_potential
from scgray.methods.search import Search
from scgray.model.arrays import Floats
from scgray.model.problem import Problem

_EVALS_PER_DESCENT = 300


@dataclass(frozen=True, kw_only=True)
class Adjoint(Method[State]):
    """Minimises l(x*(z); z) by L-BFGS-B, with iGP for x* and conjugate gradients for dl/dz.

    The objective has kinks where routes enter or leave, at which a quasi-Newton model goes stale. So the descent
    restarts from its best point, until a whole descent gains less than `tolerance` times the potential gain (the
    objective at z = 0 less the lower bound). An iteration is one evaluation.
    """

    name: ClassVar = "adjoint"
    records_itself: ClassVar = True
    default_max_iter: ClassVar = 5000

    gap: float | None = None
    tolerance: float = 1e-5

    def obstacle(self, problem: Problem) -> str | None:
        return needs_potential(problem)

    def start(self, search: Search, decision: Floats) -> State:
        return State(decision=decision)

    def step(self, search: Search, state: State) -> State:
        fresh = search.best_decision is None
        start, before = (
            state.decision if search.best_decision is None else search.best_decision,
            search.best_objective,
        )
        best = polish(search, start, self.gap, self.tolerance, first_move=0.1 if fresh else 0.01)
        done = before - best.value <= self.tolerance * search.references.potential_gain
        return State(
            decision=best.decision, objective=best.value, finished="A local optimum." if done else ""
        )


def polish(
    search: Search,
    start: Floats,
    gap: float | None,
    tolerance: float,
    *,
    first_move: float,
    most_evals: int = _EVALS_PER_DESCENT,
) -> Point:
    """One descent on the true objective."""
    references = search.references

    def true_objective(decision: Floats) -> tuple[float, Floats]:
        found = search.evaluate(decision, gap or references.search_gap)
        search.record(decision, found.objective, found.gap)
        return found.objective, true_gradient(search.engine, search.objective, found, 1e-4)

    return descend(
        true_objective,
        search.feasible,
        start,
        references.scale,
        most_evals=most_evals,
        least_gain=tolerance * references.potential_gain,
        first_move=first_move,
    )
