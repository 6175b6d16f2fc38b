"""Problems that have no best decision, because more of something is always better."""

import numpy as np

from scgray.io.findings import EXAMPLES_SHOWN, Findings
from scgray.model.arrays import Bools
from scgray.model.leaders.base import Leader
from scgray.model.problem import Problem
from scgray.model.wording import counted, quoted
from scgray.routes.graph import has_route


def check_bounded(problem: Problem, findings: Findings) -> None:
    """An error if revenue has no maximum. Free capacity gets a warning, since more of it can also do harm."""
    leader = problem.leader
    if leader is None or leader.custom_objective is not None:
        return
    endless = np.isinf(leader.feasible.most(leader.feasible.lower))
    if leader.kind == "capacity":
        if free := int((endless & (leader.investment_weight * leader.feasible.weight == 0)).sum()):
            findings.warn(
                f"Capacity costs nothing and has no upper bound on {counted(free, 'candidate')}, so the search may "
                "add any amount. Set leader.investment_weight, leader.budget or leader.upper."
            )
    elif leader.revenue_weight > 0 and endless.any():
        count, examples = _captive_pairs(problem, leader, endless)
        if count:
            more = f" and {count - len(examples):,} more" if count > len(examples) else ""
            findings.error(
                f"Revenue is unbounded: {counted(count, 'OD pair')} cannot avoid a toll that has no upper bound "
                f"({', '.join(examples)}{more}), and would pay any price. Set leader.upper or the candidates' "
                "upper column, or let demand respond with network.elasticity."
            )


def _captive_pairs(problem: Problem, leader: Leader, endless: Bools) -> tuple[int, list[str]]:
    """How many pairs with fixed trips have an endless toll on every route, and the names of the first."""
    network, count, examples = problem.network, 0, []
    tolled = leader.payers(len(problem.classes)) & endless[leader.variable] & (leader.factors > 0)
    fixed = ~problem.elastic_pairs & (problem.trips > 0)
    zone = dict(zip(network.zone_nodes, network.zone_ids, strict=True))
    for index, travellers in enumerate(problem.classes):
        avoided = (
            np.zeros(network.link_count, bool) if travellers.barred is None else travellers.barred.copy()
        )
        avoided[leader.link[tolled[index]]] = True
        demand = travellers.demand.select(fixed[problem.pair_class == index])
        captive = demand.select(~has_route(network, avoided, demand.origin, demand.destination))
        count += len(captive)
        whose = f" for {quoted(travellers.name)}" if len(problem.classes) > 1 else ""
        for ends in zip(captive.origin[:EXAMPLES_SHOWN], captive.destination[:EXAMPLES_SHOWN], strict=True):
            origin, destination = (quoted(zone.get(node, network.node_ids[node])) for node in ends)
            examples.append(f"{origin} to {destination}{whose}")
    return count, list(dict.fromkeys(examples))[:EXAMPLES_SHOWN]
