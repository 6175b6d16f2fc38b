"""Descent on the true objective with its exact gradient."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from scgray.engine.policy import exact_gap
from scgray.methods.descent import Point, descend
from scgray.methods.evaluation import UNMET, Evaluation, true_gradient
from scgray.methods.method import Method, State, needs_potential
from scgray.methods.search import Search
from scgray.model.arrays import Floats
from scgray.model.problem import Problem
from scgray.model.terms.requirement import AugmentedLagrangian

_EVALS_PER_DESCENT = 300
_RESTARTS, _PERTURBATION = 3, 0.1  # in a row and in vain; of a variable's scale
_ANOTHER_OPTIMUM = 100  # times the tolerance: a restart that gains less has only crept along a kink
_WEIGHT = 3.0  # of the augmented Lagrangian: potential gains, over the first move
_MOST_UPDATES, _MOVE_AFTER_AN_UPDATE = 8, 0.005
_RESTORING_STEPS = (0.002, 0.008, 0.03, 0.1, 0.3, 0.6)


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
    keeps_requirements: ClassVar = True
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
        search.lagrangian = None
        gap = self.gap or (exact_gap(search.problem) if search.references.limits else None)
        polish(search, start, gap, tolerance, first_move=first_move)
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
    incumbent: float = np.inf,
) -> Point:
    """One descent on the true objective. Under a limit on links, it keeps to those of the start.

    With requirements it is the method of multipliers: a descent for each update of them. That gives up once the
    augmented Lagrangian, which is below every objective nearby that meets them, has passed the `incumbent`.
    """
    references, feasible = search.references, search.feasible
    feasible = feasible.only(start != 0) if feasible.limited else feasible
    weigh_limits(search, first_move)

    def true_objective(decision: Floats) -> tuple[float, Floats]:
        found = search.visit(decision, gap)
        objective = search.objective.plus(search.lagrangian) if search.lagrangian else search.objective
        value = objective.value(found.traffic, decision) if search.lagrangian else found.objective
        return value, true_gradient(search.engine, objective, found, 1e-4)

    least_gain = tolerance * references.potential_gain
    for _ in range(_MOST_UPDATES):
        best = descend(
            true_objective,
            feasible,
            start,
            references.scale,
            most_evals=most_evals,
            least_gain=least_gain,
            first_move=first_move,
        )
        if search.lagrangian is None or best.value > incumbent:
            return best
        end = update_multipliers(search, best.decision, gap)
        if search.lagrangian.has_converged:
            break
        start, first_move = best.decision, min(first_move, _MOVE_AFTER_AN_UPDATE)
    if not end.meets_limits:
        _restore_limits(search, end.decision, gap)
    return best


def weigh_limits(search: Search, first_move: float) -> None:
    """A descent that is to stay near its start may stray only a little from the limits."""
    references = search.references
    if references.limits:
        weight = _WEIGHT * references.potential_gain / first_move
        earlier = search.lagrangian or AugmentedLagrangian(references.limits, weight)
        search.lagrangian = replace(earlier, weight=max(weight, earlier.weight), error=np.inf)


def update_multipliers(search: Search, decision: Floats, gap: float | None) -> Evaluation:
    assert search.lagrangian is not None
    end = search.visit(decision, gap)
    search.lagrangian = search.lagrangian.updated(search.objective.situation(end.traffic, decision))
    return end


def _restore_limits(search: Search, outside: Floats, gap: float | None) -> None:
    """Step ever farther towards a decision that meets the limits, if one is known."""
    baseline, feasible = search.references.baseline, search.feasible
    if search.best_objective < UNMET or baseline.meets_limits:
        inside = search.best if search.best_objective < UNMET else baseline.decision
        for part in _RESTORING_STEPS:
            if search.visit(feasible.project(outside + part * (inside - outside)), gap).meets_limits:
                return
