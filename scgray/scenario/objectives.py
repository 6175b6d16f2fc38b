"""The objectives that `leader.objective` names, beyond the weighted sums of time and revenue."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from scgray.model import money
from scgray.model.leaders.base import Leader
from scgray.model.problem import Problem
from scgray.model.terms.class_costs import ClassCosts
from scgray.model.terms.measures import Co2, Scope, Total
from scgray.model.terms.term import Term

NET_BENEFIT = "net_benefit"
# Each is given the whole problem, with its periods and demand. Its term stands in for travel time.
OBJECTIVES: dict[str, Callable[[Problem], Term]] = {}


def with_named_objective(problem: Problem, name: object) -> Problem:
    if name == NET_BENEFIT:
        return replace(problem, leader=_in_money(problem))
    if problem.leader is None or not isinstance(name, str) or name not in OBJECTIVES:
        return problem
    terms = (*problem.leader.terms, OBJECTIVES[name](problem))
    return replace(problem, leader=replace(problem.leader, time_weight=0.0, terms=terms))


def _in_money(problem: Problem) -> Leader:
    """The leader whose objective falls by the net benefit of `model.money`.

    It is the social cost at the mean value of time, and a term for each thing that departs from that. With no such
    term it is a travel time, and gets all the methods and bounds that count on one.
    """
    leader, values = problem.require_leader(), money.by_class(problem, "value_of_time")
    mean = float(values[0, 0]) if money.values_time_alike(problem) else money.mean_value_of_time(problem)
    distance, adjustments = money.distance_costs(problem), money.toll_adjustments(problem)
    terms: list[Term] = []
    if (values != mean).any() or adjustments.any():
        terms.append(ClassCosts(values - mean, (values - mean) * distance + adjustments))
    if problem.emissions and problem.emissions.price:
        link, price = np.arange(problem.network.link_count), problem.emissions.price
        periods = np.full(len(problem.every_period), price)
        scope = Scope(link, 0 * link, np.full(len(link), price), np.ones_like(values), periods)
        terms.append(Total(Co2(scope, problem.emissions, problem.network.length)))
    return replace(
        leader,
        in_money=True,
        time_weight=mean,
        investment_weight=mean * leader.investment_weight,
        distance_cost=distance if distance.any() else None,
        terms=(*leader.terms, *terms),
    )
