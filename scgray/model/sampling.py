"""Systematic samples of OD pairs, with chances in proportion to their trips."""

from dataclasses import replace

import numpy as np

from scgray.model.arrays import Floats
from scgray.model.demand import Demand
from scgray.model.problem import Problem


def sample_weights(trips: Floats, step: float) -> Floats:
    """[pair] 0 unless it is drawn, and else the inverse of its chance. A pair with `step` trips or more is certain.

    Pairs are in order of class and origin, so even steps through them keep each origin's trips too.
    """
    chance = np.minimum(trips / max(step, 1e-100), 1.0)
    uncertain = np.where(chance < 1, chance, 0.0)
    drawn = (np.diff(np.floor(np.cumsum(uncertain) + 0.5), prepend=0.0) > 0) | (chance == 1)
    return np.divide(1.0, chance, out=np.zeros(len(trips)), where=drawn)


def sampled(problem: Problem, count: int) -> Problem:
    """About `count` pairs, each standing for its neighbours too. It is the same sample every time."""
    weight = sample_weights(problem.trips, _step_for(problem.trips, count))
    pair, weight = np.flatnonzero(weight), weight[weight > 0]
    pair_class, first_pair, classes = problem.pair_class[pair], 0, []
    for index, travellers in enumerate(problem.classes):
        own, demand = pair_class == index, travellers.demand
        kept, first_pair = pair[own] - first_pair, first_pair + len(demand)
        slope = None if demand.slope is None else demand.slope[kept] * weight[own]
        chosen = Demand(
            demand.origin[kept], demand.destination[kept], demand.trips[kept] * weight[own], slope
        )
        classes.append(replace(travellers, demand=chosen))
    curve = problem.demand_curve and problem.demand_curve.of_pairs(pair, weight)
    return replace(problem, classes=tuple(classes), demand_curve=curve)


def _step_for(trips: Floats, count: int) -> float:
    descending = np.sort(trips)[::-1][:count]
    rest = trips.sum() - np.cumsum(descending) + descending
    step = rest / (count - np.arange(len(descending)))  # if all larger pairs are certain
    return float(step[np.argmax(descending <= step)])
