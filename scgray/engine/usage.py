"""What each OD pair meets at an equilibrium, and which pairs use a link."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scgray.engine.engine import Engine
from scgray.engine.proportional import ProportionalSplit, can_be_split, is_quick_to_split
from scgray.model.arrays import Floats, Ints
from scgray.model.controls import Controls
from scgray.model.errors import warn
from scgray.model.money import network_tolls, shared_toll_weight
from scgray.model.objective import controls_of
from scgray.model.problem import Problem
from scgray.model.stand_ins import stand_ins
from scgray.model.uniqueness import has_unique_flows

_LEAST_SHARE = 1e-9  # of a pair's trips: less is an equilibrium's rounding
# Each link costs a pass over all routes, so a large problem's tolls are not all listed unless asked for.
_PAIRS_IN_ALL_PASSES, _FEWEST_TOLLED_LINKS, _PAIRS_PER_TOLLED_LINK = 10_000_000, 10, 200


class LinkUsers(NamedTuple):
    link: int  # in each period's own network
    pair: Ints  # [user] largest flow first
    flow: Floats  # [user] with its period's weight
    others: Floats  # [period] the same for the pairs left out
    starting: Floats  # [zone] the flow of all its pairs that start there
    ending: Floats


class Usage(NamedTuple):
    trips: Floats  # [pair]
    flow: Floats  # [class, link] split by the rule
    users: Sequence[LinkUsers] = ()
    baseline_flow: Floats | None = None
    costs: tuple[Floats, Floats] | None = None  # [pair] generalised, with nothing decided and after
    # [pair] the rise in what its trips pay of the network's tolls, where their cost does not weigh those as cash
    network_tolls: Floats | float = 0.0


class Routing:
    """Who takes which route at an equilibrium: by the rule of `ProportionalSplit`, or else as the engine has it.

    With one class the rule changes little but the pairs' routes, so it applies if they are `asked` for or it is quick.
    """

    def __init__(self, engine: Engine, split: ProportionalSplit, asked: bool = False) -> None:
        problem, self._engine, self.split = engine.problem, engine, split
        is_quick, has_classes = is_quick_to_split(problem), len(problem.classes) > 1
        self._by_rule = can_be_split(problem) and (has_classes or asked or is_quick)
        self.flow = split.flow if self._by_rule and not has_unique_flows(problem) else split.found

    def means(self, values: Sequence[Floats]) -> Floats:
        """[value, pair] the mean of each [class, link] along a pair's routes."""
        means = np.full((len(values), len(self.split.trips)), np.nan)
        if len(values) and self._by_rule and self.split.fits:
            means = self.split.means(values)
        for mean, value in zip(means, values, strict=True):
            if (unknown := np.isnan(mean)).any():
                mean[unknown] = self._engine.mean_cost(value)[unknown]
        return means


def routing_of(
    engine: Engine, controls: Controls, flow: Floats, gap: float, asked: bool = False, marginal: bool = False
) -> Routing:
    """The engine is at the equilibrium `flow`, or if `marginal` at that system optimum."""
    trips = engine.elastic.trips if engine.elastic else engine.problem.trips
    return Routing(engine, ProportionalSplit(engine.problem, controls, flow, trips, gap, marginal), asked)


def survey(
    engine: Engine,
    decision: Floats | None,
    routing: Routing,
    baseline: tuple[Floats, float] | None = None,
    links: Sequence[int] | None = None,
) -> Usage:
    """`baseline` is a flow and its gap. With no `links`, the main users of tolled links are listed."""
    problem, costs, flow, trips = engine.problem, engine.costs, routing.flow, routing.split.trips
    controls, most = controls_of(problem, decision), None
    if links is None:
        links, most = _tolled(problem, flow * np.abs(controls.toll)), _PAIRS_PER_TOLLED_LINK
    if len(problem.classes) > 1 and can_be_split(problem) and not routing.split.fits:
        warn(
            "The classes could not be split alike at this gap, so their flows are one of several valid splits."
        )
    shown = stand_ins(problem, decision)
    shares = routing.means([_carriers(problem, shown, link) for link in links])
    users = [_users(problem, trips, share, link, most) for link, share in zip(links, shares, strict=True)]
    if baseline is None:
        return Usage(trips, flow, users)
    nothing = controls_of(problem)
    cost_before = engine.shortest_cost(costs.cost(baseline[0], nothing))
    curve = problem.demand_curve
    trips_before = problem.trips if curve is None else curve.through(cost_before).trips(cost_before)
    before = ProportionalSplit(problem, nothing, baseline[0], trips_before, baseline[1])
    paid: Floats | float = 0.0
    if not np.isclose(shared_toll_weight(problem), 1.0):
        tolls = [network_tolls(problem)]
        paid = trips * routing.means(tolls)[0] - trips_before * np.nan_to_num(before.means(tolls)[0])
    pair_costs = cost_before, engine.shortest_cost(costs.cost(flow, controls))
    return Usage(trips, flow, users, Routing(engine, before).flow, pair_costs, paid)


def _tolled(problem: Problem, revenue: Floats) -> list[int]:
    """Those that raise most first."""
    listed = problem.every_period[0].network.listed_links
    total = np.sum([revenue[:, period.links][:, listed] for period in problem.every_period], axis=(0, 1))
    most = max(_PAIRS_IN_ALL_PASSES // problem.pair_count, _FEWEST_TOLLED_LINKS)
    return np.argsort(-total, kind="stable")[: min(most, np.count_nonzero(total))].tolist()


def _carriers(problem: Problem, shown: Ints, link: int) -> Floats:
    """[class, link] 1 on what carries its traffic in each period, which `shown` says a project may have replaced."""
    marked = np.zeros((len(problem.classes), problem.network.link_count))
    carriers = shown[[period.first_link + link for period in problem.every_period]]
    marked[:, carriers[carriers >= 0]] = 1.0
    return marked


def _users(problem: Problem, trips: Floats, share: Floats, link: int, most: int | None) -> LinkUsers:
    flow = share * trips
    pair = np.flatnonzero((share > _LEAST_SHARE) & (trips > 0))
    pair = pair[np.argsort(-flow[pair], kind="stable")]
    rest = pair[:0] if most is None else pair[most:]
    others = np.bincount(problem.pair_period[rest], flow[rest], len(problem.every_period)).astype(np.float64)
    network = problem.network
    starting, ending = (
        np.bincount(node[pair], flow[pair], network.node_count)[network.zone_nodes].astype(np.float64)
        for node in problem.pair_ends
    )
    return LinkUsers(link, pair[:most], flow[pair[:most]], others, starting, ending)
