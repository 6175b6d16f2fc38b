"""A convex problem whose system optimum bounds the social cost in money, where that is not convex itself.

With values of time v and passenger-car equivalents e, a link's delay costs (Σ v·x)(Σ e·x)^p times a constant. By
Hölder's inequality that is at least s·(Σ u·x)^(p+1), for any u > 0 and s = min v·e^p / u^(p+1). So if a vehicle
counts as u cars, it is a total travel time again. With u = e·(v / e)^(1 / (p+1)) it is the convex envelope, exact
on a link that one class has to itself. For other delay functions u = e, which counts delay at the lowest value.
Free-flow time and distance keep each class's own value, and CO2 counts at the cleanest speed that a link allows.
"""

from dataclasses import replace

import numpy as np

from scgray.model import money
from scgray.model.arrays import Floats
from scgray.model.elasticity.rescaled import Rescaled
from scgray.model.problem import Problem, has_projects, projects_of


def needs_relaxation(problem: Problem) -> bool:
    """Whether the objective is the net benefit, and the problem's own system optimum does not bound it."""
    leader = problem.require_leader()
    is_convex = leader.minimises_travel_time and problem.has_system_optimum
    return leader.in_money and problem.has_potential and not is_convex


def has_relaxation(problem: Problem) -> bool:
    """The adjustment for existing tolls can make a link's cost negative, which no search for routes allows."""
    return needs_relaxation(problem) and bool((_least_cost(problem) >= 0).all())


def cars_per_vehicle(problem: Problem) -> Floats:
    """[class, 1] u, scaled so that none exceeds e."""
    network, pce = problem.network, money.by_class(problem, "pce")
    if problem.delay != "bpr" or network.preload is not None or not network.congestible.any():
        return pce
    worth = money.by_class(problem, "value_of_time") / pce
    return pce * (worth / worth.max()) ** (1 / (np.median(network.power[network.congestible]) + 1))


def relaxed(problem: Problem) -> Problem:
    """At any decision and flows, its objective is at most the problem's. A demand curve must be calibrated."""
    network, cars = problem.network, cars_per_vehicle(problem)
    worth = money.by_class(problem, "value_of_time") / cars
    weight = float(worth.min())
    steeper = (worth * (money.by_class(problem, "pce") / cars) ** network.power).min(0) / weight
    leader = replace(
        problem.require_leader(),
        time_weight=weight,
        terms=(),
        distance_cost=_least_cost(problem) / (weight * cars) - _least_time(problem),
    )
    classes = tuple(
        replace(own, pce=1.0, demand=replace(own.demand, trips=factor * own.demand.trips))
        for own, factor in zip(problem.classes, cars[:, 0], strict=True)
    )
    if (curve := problem.calibration.curve) is not None:
        by_trips, by_cost = cars[problem.pair_class, 0], worth[problem.pair_class, 0] / weight
        curve = Rescaled(by_trips * curve.listed_trips, curve, by_trips, by_cost)
    network = replace(network, b=network.b * steeper)
    return replace(problem, network=network, classes=classes, leader=leader, demand_curve=curve)


def _least_time(problem: Problem) -> Floats:
    """[link] whatever is built."""
    time = problem.network.free_flow_time.copy()
    if has_projects(problem):
        np.fmin.at(time, projects_of(problem).link, projects_of(problem).effects.free_flow_time)
    return time


def _least_cost(problem: Problem) -> Floats:
    """[class, link] the money that a vehicle costs, apart from delay."""
    time, emissions = _least_time(problem), problem.emissions
    cost = money.by_class(problem, "value_of_time") * (time + money.distance_costs(problem))
    if emissions is not None and emissions.price:
        cost += emissions.price * emissions.least_tonnes(problem.network.length, time)
    return cost + money.toll_adjustments(problem)
