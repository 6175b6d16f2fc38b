"""The penalty path from the system optimum to the true objective."""

from dataclasses import dataclass
from typing import ClassVar

from scgray.engine.equilibrium import solve_by_igp
from scgray.methods.descent import Point, descend
from scgray.methods.evaluation import true_gradient
from scgray.methods.exact.adjoint import polish, update_multipliers, weigh_limits
from scgray.methods.method import Method, State, needs_system_optimum
from scgray.methods.search import Search
from scgray.model.arrays import Floats
from scgray.model.problem import Problem

_PATH = (1.0, 3.0, 10.0, 30.0, 100.0, 300.0, 1000.0)
_EVALS_PER_STAGE = 100
_LOOSEST_GAP = 1e-5


@dataclass(frozen=True, kw_only=True)
class PenaltyState(State):
    stages_done: int = 0


@dataclass(frozen=True, kw_only=True)
class Penalty(Method[PenaltyState]):
    """Minimises F(z) = min_y [l(y; z) + ρB(y; z)] − ρ min_x B(x; z) for rising ρ, then polishes.

    B is the Beckmann function. F is smooth, lies below the true objective, and rises to it with ρ; Guo, Zhou,
    Wang, Yang and Fan penalise the same way (doi:10.1287/ijoc.2023.0144). Each ρ from 1 to 1000 gets one
    L-BFGS-B descent, which ends when five evaluations gain less than ten times `tolerance` times the potential gain.
    The polish is a descent of `adjoint` from the best decision seen. An iteration is one evaluation.
    """

    name: ClassVar = "penalty"
    records_itself: ClassVar = True
    default_max_iter: ClassVar = 5000

    gap: float | None = None
    tolerance: float = 1e-5

    def obstacle(self, problem: Problem) -> str | None:
        return needs_system_optimum(problem)

    def start(self, search: Search, decision: Floats) -> PenaltyState:
        return PenaltyState(decision=decision)

    def step(self, search: Search, state: PenaltyState) -> PenaltyState:
        done = state.stages_done
        if done < len(_PATH):
            first_move = 0.03 if done else 0.1
            end = descend_penalised(
                search, state.decision, _PATH[done], self.gap, 10 * self.tolerance, first_move
            )
            return PenaltyState(decision=end.decision, stages_done=done + 1)
        best = polish(search, search.best, self.gap, self.tolerance, first_move=0.01)
        return PenaltyState(
            decision=best.decision, objective=best.value, stages_done=done, finished="A local optimum."
        )


def penalised(search: Search, decision: Floats, penalty: float, gap: float) -> tuple[float, Floats, float]:
    """F, its gradient, and the true objective, since its second minimum is the equilibrium. Limits augment each."""
    # The first minimum is of a travel time. What a net benefit has beyond that is taken at the equilibrium.
    (objective, rest), costs = search.objective.split(search.objective.leader.terms), search.objective.costs
    controls = objective.controls(decision)
    selfish = search.visit(decision, gap)
    for_limits, by_limits = search.augmented(selfish)
    by_rest = true_gradient(search.engine, rest, selfish, 1e-4) if rest.terms else 0.0
    auxiliary = search.engine.auxiliary
    if not auxiliary.has_routes:
        auxiliary.take_routes_of(search.engine)
    mixed = solve_by_igp(auxiliary, controls, gap, marginal=1 / (1 + penalty)).traffic
    # B counts passenger cars and l counts vehicles.
    weight = penalty * objective.leader.time_weight / float(costs.pce[0, 0])
    excess = costs.beckmann(mixed, controls) - costs.beckmann(selfish.traffic, controls)
    at_mixed, at_selfish = (
        objective.pull_back(costs.beckmann_gradient(x, controls)) for x in (mixed.flow, selfish.flow)
    )
    value, gradient = objective.value(mixed, decision), objective.partials(mixed, decision)[1] + by_rest
    value += rest.value(selfish.traffic, decision) if rest.terms else 0.0
    gradient = gradient + weight * (at_mixed - at_selfish) + by_limits
    return value + weight * excess + for_limits, gradient, selfish.objective + for_limits


def descend_penalised(
    search: Search,
    start: Floats,
    penalty: float,
    gap: float | None,
    tolerance: float,
    first_move: float,
    most_evals: int = _EVALS_PER_STAGE,
) -> Point:
    references = search.references
    # F multiplies the equilibria's errors by ρ.
    stage_gap = (gap or references.search_gap) * min(100 / penalty, 100)
    if gap is None:
        stage_gap = min(stage_gap, _LOOSEST_GAP)
    weigh_limits(search, 0.1)
    end = descend(
        lambda decision: penalised(search, decision, penalty, stage_gap)[:2],
        search.feasible,
        start,
        references.scale,
        most_evals=most_evals,
        least_gain=tolerance * references.potential_gain,
        patience=5,
        first_move=first_move,
    )
    if search.lagrangian:
        update_multipliers(search, end.decision, stage_gap)
    return end
