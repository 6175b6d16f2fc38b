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
_RESTARTS, _PERTURBATION = 3, 0.1  # in a row and in vain; of a variable's scale
_ANOTHER_OPTIMUM = 100  # times the tolerance: a restart that gains less has only crept along a kink


@dataclass(frozen=True, kw_only=True)
class AdjointState(State):
    stalls: int = 0  # descents in a row that gained nothing


@dataclass(frozen=True, kw_only=True)
class Adjoint(Method[AdjointState]):
    """Minimises l(x*(z); z) by L-BFGS-B, with iGP for x* and conjugate gradients for dl/dz.

    The objective has kinks where routes enter or leave, at which a quasi-Newton model goes stale. So the descent
    restarts from its best point, until a whole descent gains less than `tolerance` times the potential gain (the
    objective at z = 0 less the lower bound). Kinks also make shallow hollows, so it stops only once three descents
    from seeded perturbations of that point have found nothing better. An iteration is one evaluation.
    """

    name: ClassVar = "adjoint"
    records_itself: ClassVar = True
    default_max_iter: ClassVar = 5000

    gap: float | None = None
    tolerance: float = 1e-5

    def obstacle(self, problem: Problem) -> str | None:
        return needs_potential(problem)

    def start(self, search: Search, decision: Floats) -> AdjointState:
        return AdjointState(decision=decision)

    def step(self, search: Search, state: AdjointState) -> AdjointState:
        start, before, first_move = search.best_decision, search.best_objective, 0.01
        tolerance, scale = self.tolerance, search.references.scale
        if start is None:
            start, first_move = state.decision, 0.1
        elif state.stalls:
            move = search.random(search.iterations).normal(0, _PERTURBATION * scale) * (start != 0)
            start, first_move = search.feasible.project(start + move, scale**2), _PERTURBATION
            tolerance *= _ANOTHER_OPTIMUM
        polish(search, start, self.gap, tolerance, first_move=first_move)
        gained = before - search.best_objective > tolerance * search.references.potential_gain
        stalls = 0 if gained else state.stalls + 1
        return AdjointState(
            decision=search.best,
            objective=search.best_objective,
            stalls=stalls,
            finished="A local optimum." if stalls > _RESTARTS else "",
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
    """One descent on the true objective. Under a limit on links, it keeps to those of the start."""
    references, feasible = search.references, search.feasible

    def true_objective(decision: Floats) -> tuple[float, Floats]:
        found = search.visit(decision, gap)
        return found.objective, true_gradient(search.engine, search.objective, found, 1e-4)

    return descend(
        true_objective,
        feasible.only(start != 0) if feasible.limited else feasible,
        start,
        references.scale,
        most_evals=most_evals,
        least_gain=tolerance * references.potential_gain,
        first_move=first_move,
    )
