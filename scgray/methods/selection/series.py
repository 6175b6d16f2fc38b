"""Links that follow one another on the road, where one toll can stand in for another."""

import numpy as np

from scgray.model.arrays import Floats, Ints
from scgray.model.problem import Problem


def bonds(problem: Problem, some: Ints, others: Ints, flow: Floats) -> Floats:
    """[one of some variables, one of the others] the smaller flow over the larger if they are in series, else 0."""
    links, vehicles = problem.require_leader().first_links, flow.sum(0) + 1e-100
    tail, head = problem.network.ends
    one, other = links[some, None], links[others]
    in_series = (head[one] == tail[other]) != (tail[one] == head[other])
    return in_series * np.minimum(vehicles[one], vehicles[other]) / np.maximum(vehicles[one], vehicles[other])
