"""Whether a set of projects leaves every trip a route."""

import numpy as np

from scgray.model.arrays import Floats
from scgray.model.leaders.projects import BUILT
from scgray.model.problem import Problem, projects_of
from scgray.routes.graph import has_route


def stranded_pair(problem: Problem, decision: Floats) -> tuple[int, int] | None:
    """The nodes of an OD pair that has no route, however the undecided projects are decided."""
    leader, network = projects_of(problem), problem.network
    if not (leader.effects.removes & (decision[leader.variable] == BUILT)).any():
        return None
    absent = np.zeros(network.link_count, bool)
    absent[leader.absent_links(decision)] = True
    for travellers in problem.classes:
        demand, barred = travellers.demand, travellers.barred
        routed = has_route(
            network, absent if barred is None else absent | barred, demand.origin, demand.destination
        )
        if not routed.all():
            return int(demand.origin[routed.argmin()]), int(demand.destination[routed.argmin()])
    return None
