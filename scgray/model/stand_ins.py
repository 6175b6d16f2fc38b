"""Which link carries each link's traffic, since a project may replace a link or take it away."""

import numpy as np

from scgray.model.arrays import Floats, Ints
from scgray.model.problem import Problem


def stand_ins(problem: Problem, decision: Floats | None) -> Ints:
    """[link] as `Leader.stand_ins` has it; with None, before anything is decided."""
    leader, count = problem.leader, problem.network.link_count
    if leader is None:
        return np.arange(count)
    return leader.stand_ins(np.zeros(leader.size) if decision is None else decision, count)
