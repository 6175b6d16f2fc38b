"""The objective and its gradient in every variable, smoothed as far as the model allows.

The exact gradient is 0 on a link until some route ties with one through it. A smoothed one also sees the routes
that are nearly as good: those within about 1 / penalty of a trip's cost.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from scgray.engine.equilibrium import solve_by_igp
from scgray.methods.evaluation import true_gradient
from scgray.methods.exact.penalty import penalised
from scgray.methods.method import needs_system_optimum
from scgray.methods.search import Search
from scgray.model.arrays import Floats
from scgray.model.problem import Problem


class Reading(NamedTuple):
    decision: Floats
    value: float  # what a walk minimises
    gradient: Floats
    objective: float


Reader = Callable[[Search, Floats, float, float], Reading]  # of a decision, at a penalty and a gap


def reader_for(problem: Problem) -> Reader:
    if not needs_system_optimum(problem):
        return read_penalised
    return read_nudged if problem.has_potential and not problem.is_elastic else read_exactly


def read_penalised(search: Search, decision: Floats, penalty: float, gap: float) -> Reading:
    value, gradient = penalised(search, decision, penalty, gap)
    return Reading(decision, value, gradient, search.history[-1]["objective"])


def read_nudged(search: Search, decision: Floats, penalty: float, gap: float) -> Reading:
    """The true objective. Flows answer costs symmetrically, so a finite toll along ∂l/∂x gives the whole gradient."""
    objective, costs, leader = search.objective, search.objective.costs, search.objective.leader
    found, controls = search.evaluate(decision, gap), objective.controls(decision)
    by_flow, by_decision = objective.partials(found.flow, decision)
    spent = float((found.flow * costs.cost(found.flow, controls)).sum())
    worth = (
        0.0
        if leader.custom_objective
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
    return Reading(decision, found.objective, by_decision + (after - before) / (step or 1.0), found.objective)


def read_exactly(search: Search, decision: Floats, penalty: float, gap: float) -> Reading:
    found = search.evaluate(decision, gap)
    gradient = true_gradient(search.engine, search.objective, found, 1e-4)
    return Reading(decision, found.objective, gradient, found.objective)
