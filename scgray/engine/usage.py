"""What each OD pair meets at an equilibrium, and which pairs use a link."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scgray.engine.engine import Engine
from scgray.model.arrays import Floats, Ints
from scgray.model.objective import controls_of
from scgray.model.problem import Problem
from scgray.model.stand_ins import stand_ins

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
    users: Sequence[LinkUsers] = ()
    costs: tuple[Floats, Floats] | None = None  # [pair] generalised, with nothing decided and after


def survey(
    engine: Engine,
    decision: Floats | None,
    flow: Floats,
    baseline_flow: Floats | None = None,
    links: Sequence[int] | None = None,
) -> Usage:
    """The engine is at the equilibrium `flow`. With no `links`, the main users of tolled links are listed."""
    problem, costs = engine.problem, engine.costs
    controls = controls_of(problem, decision)
    trips = engine.elastic.trips if engine.elastic else problem.trips
    shown = stand_ins(problem, decision)
    if links is None:
        users = [
            _users(engine, trips, shown, link, _PAIRS_PER_TOLLED_LINK)
            for link in _tolled(problem, flow * controls.toll)
        ]
    else:
        users = [_users(engine, trips, shown, link, None) for link in links]
    if baseline_flow is None:
        return Usage(trips, users)
    before = engine.shortest_cost(costs.cost(baseline_flow, controls_of(problem)))
    return Usage(trips, users, (before, engine.shortest_cost(costs.cost(flow, controls))))


def _tolled(problem: Problem, revenue: Floats) -> list[int]:
    """Those that raise most first."""
    listed = problem.every_period[0].network.listed_links
    total = np.sum([revenue[:, period.links][:, listed] for period in problem.every_period], axis=(0, 1))
    most = max(_PAIRS_IN_ALL_PASSES // problem.pair_count, _FEWEST_TOLLED_LINKS)
    return np.argsort(-total, kind="stable")[: min(most, np.count_nonzero(total))].tolist()


def _users(engine: Engine, trips: Floats, shown: Ints, link: int, most: int | None) -> LinkUsers:
    """`shown` [link] is what carries its traffic, which a project may have replaced."""
    problem = engine.problem
    marked = np.zeros((len(problem.classes), problem.network.link_count))
    carriers = shown[[period.first_link + link for period in problem.every_period]]
    marked[:, carriers[carriers >= 0]] = 1.0
    share = engine.mean_cost(marked)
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
