"""The objective and its gradient in every variable, smoothed as far as the model allows.

The exact gradient is 0 on a link until some route ties with one through it. A smoothed one also sees the routes
that are nearly as good: those within about 1 / penalty of a trip's cost.
"""

from typing import NamedTuple

import numpy as np

from scgray.engine.equilibrium import solve_by_igp
from scgray.engine.follower import follower_of
from scgray.methods.evaluation import Evaluation, true_gradient
from scgray.methods.exact.penalty import penalised
from scgray.methods.method import needs_system_optimum
from scgray.methods.search import Search
from scgray.methods.selection.tuning import TUNING
from scgray.model.arrays import Floats


class Reading(NamedTuple):
    decision: Floats
    value: float  # what is minimised
    gradient: Floats
    objective: float


class Smoothed:
    """By the penalised objective where there is one, else by a finite difference of equilibria, else not at all."""

    def __init__(self, search: Search, gap: float | None) -> None:
        self.search, self._gap, problem = search, gap, search.problem
        self._is_penalised = not needs_system_optimum(problem)
        follower = follower_of(problem)
        self.smooths = self._is_penalised or (follower.minimises_beckmann and follower.has_fixed_trips)

    def modelled(self, penalty: float) -> float:
        """The penalty of the function that `read` gives."""
        return penalty if self._is_penalised else np.inf

    def gap(self, penalty: float) -> float:
        """The penalty multiplies the error of the Beckmann function, which is far below that of the objective."""
        return (
            self._gap
            or min(3000 / penalty, 300 if self._is_penalised else 30) * self.search.references.search_gap
        )

    def read(self, decision: Floats, penalty: float) -> Reading:
        search, gap = self.search, self.gap(penalty)
        if self._is_penalised:
            with search.engine.trusting(1.0 if self._gap else TUNING.trusted_gain):
                return Reading(decision, *penalised(search, decision, penalty, gap))
        if self.smooths:
            return _nudged(search, decision, penalty, gap)
        found = search.visit(decision, gap)
        return _reading(search, found, true_gradient(search.engine, search.objective, found, 1e-4))


def _nudged(search: Search, decision: Floats, penalty: float, gap: float) -> Reading:
    """The true objective. Flows answer costs symmetrically, so a finite toll along ∂l/∂x gives the whole gradient."""
    objective, costs, leader = search.objective, search.objective.costs, search.objective.leader
    found, controls = search.visit(decision, gap), objective.controls(decision)
    (by_flow, *_), by_decision = objective.partials(found.traffic, decision)
    spent = float((found.flow * costs.cost(found.flow, controls)).sum())
    worth = (
        0.0
        if leader.has_own_terms
        else leader.time_weight + leader.revenue_weight * costs.value_of_time.mean()
    )
    step = spent / (1 + penalty) / max(float(np.abs(found.flow * by_flow).sum()), worth * spent, 1e-100)
    nudge = np.maximum(step * by_flow / costs.pce, -(controls.free_flow_time + costs.surcharge(controls)) / 2)
    auxiliary = search.engine.auxiliary
    if not auxiliary.has_routes:
        auxiliary.take_routes_of(search.engine)
    nudged = solve_by_igp(
        auxiliary, controls._replace(toll=controls.toll + nudge * costs.value_of_time), gap
    ).flow
    after, before = (objective.pull_back(costs.beckmann_gradient(x, controls)) for x in (nudged, found.flow))
    return _reading(search, found, by_decision + (after - before) / (step or 1.0))


def _reading(search: Search, found: Evaluation, gradient: Floats) -> Reading:
    for_limits, by_limits = search.augmented(found)
    return Reading(
        found.decision, found.objective + for_limits, gradient + by_limits, found.objective + for_limits
    )
