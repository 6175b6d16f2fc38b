"""The time that keeps routes off a link that is closed or unbuilt."""

from dataclasses import replace

import numpy as np

from scgray.model.costs import LinkCosts, base_controls
from scgray.model.problem import Problem, projects_of

_OF_ALL_LINKS = 1e9  # times the sum of the free-flow times
_MOST_SATURATION = 100.0  # allowing for more would cost the sums along routes digits on ordinary networks
_MOST_TIME = 1e100


def with_prohibitive_time(problem: Problem) -> Problem:
    """The problem in which an absent link costs more than all real ones together, however full they are."""
    leader, costs, base = projects_of(problem), LinkCosts.of(problem), base_controls(problem)
    time = _OF_ALL_LINKS * max(base.free_flow_time.sum(), 1.0)
    if problem.has_potential:
        capacity, slowest = base.capacity.copy(), base.free_flow_time.copy()
        np.fmin.at(capacity, leader.link, leader.effects.capacity_factor * capacity[leader.link])
        np.fmax.at(slowest, leader.link, leader.effects.free_flow_time)
        worst = base._replace(capacity=capacity, free_flow_time=slowest)
        volume = np.minimum(problem.trips @ costs.pce[problem.pair_class, 0], _MOST_SATURATION * capacity)
        flow = volume / (len(costs.pce) * costs.pce)
        marginal = costs.cost(flow, worst) + costs.external_time(flow, worst)
        time = max(time, np.fmin(2 * marginal.sum(1).max(), _MOST_TIME))
    return replace(problem, leader=replace(leader, prohibitive_time=float(time)))
