"""Draws of demand and of the value of time, as disjoint weighted copies of the network, like `model.periods`.

The objective of the joined problem is the mean over the draws, and no method knows of them. The copies share their
classes, so a draw that values time v times as much divides every toll by v instead.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scgray.model import money
from scgray.model.arrays import Floats
from scgray.model.leaders.base import Leader
from scgray.model.leaders.tolls import Tolls
from scgray.model.network import join
from scgray.model.objective import Objective
from scgray.model.periods import Period
from scgray.model.problem import Problem, has_projects
from scgray.model.terms.over_draws import MeanOverDraws
from scgray.scenario.keys.variation import VariationKeys
from scgray.scenario.leader.projects.absent_links import with_prohibitive_time
from scgray.scenario.leader.steps import on_steps
from scgray.scenario.leader.subsidies import lowest_tolls
from scgray.scenario.objectives import NET_BENEFIT, with_named_objective
from scgray.scenario.study.periods import joined_class, weighted
from scgray.scenario.variation import varied


class Draw(NamedTuple):
    """Multipliers, as in a variation."""

    demand: float = 1.0
    value_of_time: float = 1.0


def over_draws(problem: Problem, draws: Sequence[Draw]) -> Problem:
    """It serves searches and evaluations, but no output. It has no requirements."""
    leader, network, count = problem.require_leader(), problem.network, len(draws)
    demand, worth = np.array(draws).T
    # All of a net benefit but CO2 is time at its value, so the weights can carry that value.
    is_time_in_money = leader.in_money and not money.co2_price(problem)
    weights = (worth if is_time_in_money else np.ones(count)) / count
    copies = [
        Period("", weight, network, at * network.link_count, at * network.node_count)
        for at, weight in enumerate(weights)
    ]
    networks = [replace(network, toll=network.toll / own) for own in worth]
    joined = replace(
        problem,
        network=join(list(map(weighted, networks, weights))),
        classes=tuple(joined_class([own] * count, copies, list(weights * demand)) for own in problem.classes),
        leader=_on_each_copy(leader, copies, worth),
        periods=tuple(_within(copy, own) for copy in copies for own in problem.every_period),
        first_period=None,
        requirements=(),
    )
    if problem.demand_curve is not None:
        pair, draw = (
            np.tile(np.arange(problem.pair_count), count),
            np.repeat(np.arange(count), problem.pair_count),
        )
        order = np.argsort(problem.pair_class[pair], kind="stable")
        curve = problem.demand_curve.of_pairs(pair[order], (weights * demand)[draw[order]])
        joined = replace(joined, demand_curve=curve)
    if is_time_in_money:
        joined = _in_money(joined, worth.mean())
    elif leader.in_money or not leader.minimises_travel_time:
        joined = _with_mean_of_terms(joined, problem, draws)
    return with_prohibitive_time(joined) if has_projects(joined) else _with_subsidy_limits(joined)


def _within(copy: Period, period: Period) -> Period:
    first_link, first_node = copy.first_link + period.first_link, copy.first_node + period.first_node
    return replace(period, weight=copy.weight * period.weight, first_link=first_link, first_node=first_node)


def _on_each_copy(leader: Leader, copies: Sequence[Period], worth: Floats) -> Leader:
    joined = leader.over_periods([copy.first_link for copy in copies], [copy.weight for copy in copies])
    if not isinstance(joined, Tolls):
        return joined
    factor = joined.factors / np.repeat(worth, len(leader.link))
    return replace(joined, factor=factor, period=None, area=None, charge=None)


def _in_money(joined: Problem, mean_worth: float) -> Problem:
    leader = joined.require_leader()
    investment_weight = leader.investment_weight / leader.time_weight * mean_worth
    in_time = replace(leader, investment_weight=investment_weight, terms=(), distance_cost=None)
    return with_named_objective(replace(joined, leader=in_time), NET_BENEFIT)


def _with_mean_of_terms(joined: Problem, problem: Problem, draws: Sequence[Draw]) -> Problem:
    def terms_in(draw: Draw) -> Objective:
        own = problem.require_leader()
        if not (own.terms or own.in_money):
            return Objective(problem)
        # A named objective is built from the travellers.
        world = varied(problem, VariationKeys(name="draw", **draw._asdict()))
        return Objective(replace(world, leader=replace(world.require_leader(), feasible=own.feasible)))

    mean = MeanOverDraws(tuple(terms_in(draw).terms for draw in draws), np.array(draws)[:, 1])
    leader = replace(
        joined.require_leader(),
        time_weight=0.0,
        revenue_weight=0.0,
        investment_weight=0.0,
        custom_objective=None,
        terms=(mean,),
        in_money=False,
        distance_cost=None,
    )
    return replace(joined, leader=leader)


def _with_subsidy_limits(joined: Problem) -> Problem:
    """Where time is worth less, a smaller subsidy takes a link's cost to 0."""
    leader = joined.require_leader()
    if not (leader.feasible.lower < 0).any():
        return joined
    lowest = lowest_tolls(joined, leader)
    feasible = replace(leader.feasible, lower=lowest, upper=np.maximum(leader.feasible.upper, lowest))
    return replace(joined, leader=replace(leader, feasible=on_steps(feasible)))
