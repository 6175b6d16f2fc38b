"""Thousands of decisions at once, on a small network whose routes are all at hand."""

import numpy as np

from scgray.engine.batch import equilibrate_each
from scgray.methods.search import Search
from scgray.model.arrays import Floats
from scgray.model.controls import Controls
from scgray.model.objective import Objective
from scgray.routes.bundles import Bundles

_GAP = 1e-9
_MOST_ROUNDS = 6


def objectives_on(bundles: Bundles, objective: Objective, decisions: Floats) -> tuple[Floats, Floats]:
    """Objective [member] and flow [member, class, link] at equilibrium among these routes, with fixed trips."""
    leader, costs = objective.leader, objective.costs
    base = objective.controls(np.zeros(leader.size))
    units = zip(*map(objective.controls, np.eye(leader.size)), strict=True)
    controls = Controls(
        *(
            zero + np.tensordot(decisions, np.array(unit) - zero, 1)
            for zero, unit in zip(base, units, strict=True)
        )
    )
    flow = equilibrate_each(bundles, costs, controls, _GAP).flow
    if leader.custom_objective is not None:
        return np.array(list(map(objective.value, flow, decisions))), flow
    cost = leader.time_weight * costs.time(flow, controls)[:, None] - leader.revenue_weight * controls.toll
    spending = decisions**leader.feasible.exponent @ leader.feasible.weight
    return (flow * cost).sum((1, 2)) + leader.investment_weight * spending, flow


def collect_routes(search: Search, decisions: Floats) -> bool:
    """Add the routes that these decisions bring into use, and drop none. Returns whether there were any."""
    engine, objective = search.engine, search.objective
    first = known = engine.route_count()
    for _ in range(_MOST_ROUNDS):
        for decision, flow in zip(
            decisions, objectives_on(engine.bundles(), objective, decisions)[1], strict=True
        ):
            engine.search(flow, objective.costs.cost(flow, objective.controls(decision)), _GAP)
            engine.renew_routes(-1.0, 0.0)
        if known == (known := engine.route_count()):
            break
    return known > first
