"""OD pairs by the names that users gave them."""

from typing import Any

import numpy as np

from scgray.model.arrays import Floats, Ints
from scgray.model.problem import Problem


def pair_columns(problem: Problem, pairs: Ints | slice) -> dict[str, Any]:
    """origin and destination, after the period and the class where there are several."""
    zone, columns = problem.network.place_ids(), {}
    if problem.periods:
        columns["period"] = np.array([period.name for period in problem.periods], object)[
            problem.pair_period[pairs]
        ]
    if len(problem.classes) > 1:
        columns["class"] = np.array([c.name for c in problem.classes], object)[problem.pair_class[pairs]]
    origin, destination = problem.pair_ends
    return columns | {"origin": zone[origin[pairs]], "destination": zone[destination[pairs]]}


def pair_weight(problem: Problem) -> Floats:
    """[pair] the weight of its period, by which the problem's trips are multiplied."""
    return np.array([period.weight for period in problem.every_period])[problem.pair_period]
