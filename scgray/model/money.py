"""Money, as plain functions of flows. Tolls count at the cash that is paid, and time at each class's value of it.

consumer surplus = time savings + distance savings − tolls paid − the worth of trips forgone + adjustment
net benefit = consumer surplus + revenue + CO2 savings − investment
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from scgray.model.arrays import Floats
from scgray.model.controls import Controls
from scgray.model.costs import LinkCosts
from scgray.model.demand import TravellerClass
from scgray.model.problem import Problem, has_projects, projects_of


class Spent(NamedTuple):
    """What travellers give up. Each is [class, period], with the periods' weights."""

    time: Floats
    distance: Floats
    new_tolls: Floats  # money
    network_tolls: Floats  # money
    forgone: Floats  # time
    co2: Floats  # tonnes


def by_class(problem: Problem, attribute: str) -> Floats:
    """[class, 1]"""
    return np.array([[getattr(travellers, attribute)] for travellers in problem.classes], np.float64)


def network_tolls(problem: Problem) -> Floats:
    """[class, link] the cash for the tolls of the link and project tables. A class with no toll factor is exempt."""
    return (by_class(problem, "toll_factor") > 0) * problem.network.toll


def existing_tolls(problem: Problem) -> Floats:
    """[class, link] the part of `network_tolls` that no project brings."""
    tolls = network_tolls(problem)
    if has_projects(problem):
        link, effects = projects_of(problem).link, projects_of(problem).effects
        tolls[:, link[effects.supplies & (effects.original == link)]] = 0.0
        tolls[:, link] = tolls[:, effects.original]
    return tolls


def leader_tolls(problem: Problem, controls: Controls) -> Floats:
    """[class, link] the cash that the decision adds: its tolls, or those that its projects set."""
    return controls.toll + (network_tolls(problem) - existing_tolls(problem))


def toll_weights(problem: Problem) -> Floats:
    """[class, 1] what a unit of the network's tolls weighs in its choices, in money: 1 if its two keys agree."""
    return by_class(problem, "toll_factor") * by_class(problem, "value_of_time")


def shared_toll_weight(problem: Problem) -> float:
    """Of the weights from the lowest to the highest of the classes that pay, the one nearest to 1."""
    weights = toll_weights(problem)[network_tolls(problem).any(1)]
    return float(np.clip(1.0, weights.min(), weights.max())) if len(weights) else 1.0


def needs_adjustment(problem: Problem) -> bool:
    """Whether the classes that pay the network's tolls weigh them differently. See `accounts`."""
    weights = toll_weights(problem)[network_tolls(problem).any(1)]
    return not np.allclose(weights, shared_toll_weight(problem), rtol=1e-9, atol=0)


def toll_adjustments(problem: Problem) -> Floats:
    """[class, link] what the adjustment takes off the net benefit for each vehicle."""
    excess = toll_weights(problem) - shared_toll_weight(problem)
    return needs_adjustment(problem) * excess * network_tolls(problem)


def distance_costs(problem: Problem) -> Floats:
    """[class, link] as time."""
    return by_class(problem, "distance_factor") * problem.network.length


def co2_price(problem: Problem) -> float:
    return problem.emissions.price if problem.emissions else 0.0


def spent(problem: Problem, controls: Controls, flow: Floats, forgone: Floats | float = 0.0) -> Spent:
    firsts = [period.first_link for period in problem.every_period]
    time = LinkCosts.of(problem).time(flow, controls)
    tonnes = problem.emissions.tonnes(problem.network.length, time) if problem.emissions else 0.0
    per_vehicle = time, problem.network.length, controls.toll, network_tolls(problem), tonnes
    time, distance, new, network, co2 = (np.add.reduceat(flow * each, firsts, axis=1) for each in per_vehicle)
    return Spent(time, distance, new, network, forgone + 0 * time, co2)


def accounts(problem: Problem, before: Spent, after: Spent) -> dict[str, Floats]:
    """Each is money [class, period]. The net benefit is before investment.

    Classes that weigh the network's tolls differently can swap routes that they find equally dear. At cash, such a
    swap would show as a gain or a loss, however slight its cause. The adjustment takes that out.
    """
    value_of_time, rise = by_class(problem, "value_of_time"), Spent(*map(np.subtract, after, before))
    time, forgone = -value_of_time * rise.time, value_of_time * rise.forgone
    distance = -value_of_time * by_class(problem, "distance_factor") * rise.distance
    tolls = rise.new_tolls + rise.network_tolls
    adjustment = (shared_toll_weight(problem) - toll_weights(problem)) * rise.network_tolls
    surplus = time + distance - forgone - tolls + adjustment
    co2 = -co2_price(problem) * rise.co2
    return {
        "time_savings": time,
        "distance_savings": distance,
        "trips_forgone_worth": forgone,
        "tolls_paid": tolls,
        "toll_factor_adjustment": adjustment,
        "consumer_surplus": surplus,
        "revenue": tolls,
        **({"co2_savings": co2} if co2_price(problem) else {}),
        "net_benefit": surplus + tolls + co2,
    }


def mean_value_of_time(problem: Problem) -> float:
    """Over the listed trips. It turns investment, which the objective has as time, into money."""
    return float(np.average(by_class(problem, "value_of_time")[problem.pair_class, 0], weights=problem.trips))


def values_time_alike(problem: Problem) -> bool:
    return len({travellers.value_of_time for travellers in problem.classes}) == 1


def minds_unlike_emissions(problem: Problem) -> bool:
    """Whether the objective prices CO2 by curves that differ, so that the classes' split of routes changes it."""
    emissions = problem.emissions
    is_priced = problem.require_leader().in_money and co2_price(problem) > 0
    return is_priced and emissions is not None and len(set(emissions.curves)) > 1


def split_changes_objective(problem: Problem) -> bool:
    return bool(tied_classes(problem)) or minds_unlike_emissions(problem)


def tied_classes(problem: Problem) -> list[tuple[TravellerClass, TravellerClass, str]]:
    """Those of different pce that trade time for a cost at one rate, and its key. Their split changes the totals."""
    pairs = [(one, other) for one, other in combinations(problem.classes, 2) if one.pce != other.pce]
    if not pairs:
        return []
    applies = {
        "value_of_time": problem.leader is not None and problem.leader.kind == "toll",
        "toll_factor": problem.network.toll.any(),
        "distance_factor": problem.network.length.any(),
    }

    def rate(travellers: TravellerClass, key: str) -> float:
        return (
            travellers.pays / travellers.value_of_time if key == "value_of_time" else getattr(travellers, key)
        )

    return [
        (one, other, key)
        for one, other in pairs
        for key in applies
        if applies[key] and rate(one, key) == rate(other, key) > 0
    ]
