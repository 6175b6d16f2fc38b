"""What each OD pair meets at an equilibrium, and which pairs use a link."""

from collections.abc import Iterator, Sequence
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
_NOTABLE_WEIGHT = 0.02  # by which a toll's weight differs from that of cash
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

    Unless `by_rule` says which, the rule applies where flows or money depend on it.
    """

    def __init__(self, engine: Engine, split: ProportionalSplit, by_rule: bool | None = None) -> None:
        problem, self._engine, self.split = engine.problem, engine, split
        if by_rule and problem.has_potential and len(problem.classes) == 1 and not can_be_split(problem):
            warn_of_no_rule("there are too many pairs")  # of several classes, `split_cautions` has told
        self.by_rule = can_be_split(problem) and (_needs_rule(problem) if by_rule is None else by_rule)
        self.flow = split.flow if self.by_rule and not has_unique_flows(problem) else split.found

    def follows_rule(self) -> bool:
        return self.by_rule and self.split.fits()

    def means(self, values: Sequence[Floats]) -> Iterator[Floats]:
        """For each [class, link], its mean [pair] along the pair's routes."""
        if not (values and self.follows_rule()):
            return map(self._engine.mean_cost, values)
        return (
            np.where(np.isnan(mean), self._engine.mean_cost(value), mean) if np.isnan(mean).any() else mean
            for mean, value in zip(self.split.means(values), values, strict=True)
        )


def _needs_rule(problem: Problem) -> bool:
    """With one class it changes little but the pairs' routes, so it has to be quick as well as matter."""
    if len(problem.classes) > 1:
        return True
    network = problem.every_period[0].network
    # Flow that is free to move only between the turns of a junction shows in no output.
    has_free_roads = not network.congestible[network.listed_links].all()
    return is_quick_to_split(problem) and (
        (has_free_roads and not has_unique_flows(problem)) or not np.isclose(shared_toll_weight(problem), 1.0)
    )


def warn_of_no_rule(cause: str) -> None:
    warn(
        f"Equally dear routes are not split alike, as {cause}. Flows by class, skims and select link show one of "
        "several valid splits, which may change with the order of classes or rows."
    )


def routing_of(
    engine: Engine,
    controls: Controls,
    flow: Floats,
    gap: float,
    by_rule: bool | None = None,
    marginal: bool = False,
) -> Routing:
    """The engine is at the equilibrium `flow`, or if `marginal` at that system optimum."""
    trips = engine.elastic.trips if engine.elastic else engine.problem.trips
    split = ProportionalSplit(engine.problem, controls, flow, trips, gap, engine.on_round, marginal)
    return Routing(engine, split, by_rule)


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
    shown = stand_ins(problem, decision)
    shares = routing.means([_carriers(problem, shown, link) for link in links])
    users = [_users(problem, trips, share, link, most) for link, share in zip(links, shares, strict=True)]
    if routing.split.failure:
        warn_of_no_rule(routing.split.failure)
    if baseline is None:
        return Usage(trips, flow, users)
    nothing = controls_of(problem)
    cost_before = engine.shortest_cost(costs.cost(baseline[0], nothing))
    curve = problem.demand_curve
    trips_before = problem.trips if curve is None else curve.through(cost_before).trips(cost_before)
    split = ProportionalSplit(problem, nothing, baseline[0], trips_before, baseline[1], engine.on_round)
    before = Routing(engine, split, routing.by_rule and not routing.split.failure)
    paid = _rise_in_tolls(problem, before, routing)
    if split.failure:
        warn_of_no_rule(f"{split.failure}, before the decision")
    pair_costs = cost_before, engine.shortest_cost(costs.cost(flow, controls))
    return Usage(trips, flow, users, before.flow, pair_costs, paid)


def _rise_in_tolls(problem: Problem, before: Routing, after: Routing) -> Floats | float:
    """See `Usage.network_tolls`. The engine's routes from before are gone, so only the rule can tell."""
    weight, tolls = shared_toll_weight(problem), [network_tolls(problem)]
    if np.isclose(weight, 1.0):
        return 0.0
    if after.follows_rule() and before.follows_rule():
        paid = [own.split.trips * np.nan_to_num(own.split.means(tolls)[0]) for own in (before, after)]
        return paid[1] - paid[0]
    if abs(weight - 1) > _NOTABLE_WEIGHT:
        warn(
            "The benefits by zone and the shares worse off weigh the network's tolls by toll_factor, not as cash, so "
            "the zones do not add up to the consumer surplus. Set toll_factor = 1 / value_of_time."
        )
    return 0.0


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
