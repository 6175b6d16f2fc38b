"""An engine: the travellers of one problem, summed over its shards, with warm routes between calls."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from scgray.engine.elastic import ElasticDemand
from scgray.engine.ild.dynamic import Relaxed, Sensitivity, StepRule, Unrolled, Unrolling
from scgray.engine.policy import is_large
from scgray.engine.shard import Kernels, LocalShards, Shard, Shards, by_pair
from scgray.model.arrays import Floats
from scgray.model.costs import Controls, LinkCosts
from scgray.model.errors import Diverged, InputError
from scgray.model.problem import Problem
from scgray.model.traffic import Traffic
from scgray.routes.bundles import Bundles, join_bundles
from scgray.routes.table import RouteTable, join_tables

_MOST_PASSES = 20  # of ILD, with a move of the trips after each
_UNROLLED_TOLERANCE = 1e-7


class Equilibrium(NamedTuple):
    traffic: Traffic
    gap: float  # with shortest paths over the whole graph
    rounds: int  # of route generation

    @property
    def flow(self) -> Floats:
        return self.traffic.flow


class Engine:
    """`on_round(gap)` is called after every search for routes; it may raise to end a long solve."""

    def __init__(self, problem: Problem, shards: Shards | None = None) -> None:
        self.problem = problem
        self.costs = LinkCosts.of(problem)
        self.shards = LocalShards(problem, Kernels()) if shards is None else shards
        self.on_round: Callable[[float], None] = lambda gap: None
        self.has_routes = False
        self.rounds = 0  # searches for routes so far: a measure of work that no clock disturbs
        # For many short solves that switch links on and off: routes that fall idle are soon needed again.
        self.keeps_idle_routes = False
        # For rough work: a round that starts within this factor of the wanted gap is not checked by a search.
        self.trusted_gain = 1.0
        links = problem.network.link_count
        self._barred = np.array(
            [np.zeros(links, bool) if c.barred is None else c.barred for c in problem.classes]
        )
        self._sample_weight = 0.0
        self._segment_counts: list[int] = []
        self._elastic: ElasticDemand | None = None
        self._last_pass: tuple[Controls, Floats] | None = None  # of ILD, with elastic demand

    @property
    def elastic(self) -> ElasticDemand | None:
        """None while trips are fixed."""
        if self.is_sampled:
            return None
        if self._elastic is None and (curve := self.problem.calibration.curve) is not None:
            self._elastic = ElasticDemand(self.problem, curve, self.costs, self.shards)
        return self._elastic

    @property
    def is_regional(self) -> bool:
        return is_large(self.problem)

    @property
    def is_sampled(self) -> bool:
        return bool(self._sample_weight)

    @cached_property
    def auxiliary(self) -> "Engine":
        """A second engine on the same shards, for a method that keeps two flow patterns warm."""
        auxiliary = Engine(self.problem, self.shards.auxiliary())
        auxiliary.on_round = lambda gap: self.on_round(gap)
        return auxiliary

    @contextmanager
    def sampled(self, weight: float) -> Iterator[None]:
        """Meanwhile the trips are fixed, and on about one pair in `weight`. The others still lack routes afterwards.

        The gaps are not those of the problem, so `on_round` is not told of them.
        """
        on_round, self.on_round, self._sample_weight = self.on_round, lambda gap: None, weight
        self.shards.defer(Shard.sample, weight)
        try:
            yield
        finally:
            self.on_round, self._sample_weight, self.has_routes = on_round, 0.0, False
            self.shards.defer(Shard.sample, 0.0)

    @contextmanager
    def trusting(self, gain: float) -> Iterator[None]:
        """Meanwhile it and its auxiliary have this `trusted_gain`. A gap may then be that before the last round."""
        self.trusted_gain = self.auxiliary.trusted_gain = gain
        try:
            yield
        finally:
            self.trusted_gain = self.auxiliary.trusted_gain = 1.0

    def traffic(self, flow: Floats) -> Traffic:
        """This flow, with the trips that the engine now carries."""
        return self.elastic.traffic(flow) if self.elastic else self.problem.with_listed_trips(flow)

    def ensure_routes(self, cost: Floats) -> None:
        """With no routes yet, put every pair on its shortest."""
        if not self.has_routes:
            self._search(cost, 0.0)
            self.renew_routes(0.0, 0.0)

    def search(self, flow: Floats, cost: Floats, margin: float = 0.0) -> float:
        """The relative gap of `flow`. Notes the routes that would save their pair more than its part of a gap `margin`.

        All pairs have equal parts, so the many with few trips move seldom, and only once costs have settled.
        """
        spent, pairs = float((flow * cost).sum()), self.problem.pair_count / (self._sample_weight or 1)
        shortest = self._search(cost, margin * spent / max(pairs, 1))
        gap = max(1 - shortest / spent, 0.0) if spent > 0 else 0.0
        if self.elastic and (error := self.elastic.error(by_pair(self.shards.call(Shard.shortest_cost)))):
            gap += error / max(spent, error)
        self.rounds += 1
        self.on_round(gap)
        return gap

    def gaps(self, flow: Floats, cost: Floats) -> Floats:
        """[member] the relative gaps of flows [member, class, link] with fixed trips. It notes no routes."""
        shortest = sum(self.shards.call(Shard.least_spending, np.where(self._barred, np.inf, cost)))
        self.on_round(np.nan)
        return np.maximum(1 - shortest / np.maximum((flow * cost).sum((1, 2)), 1e-300), 0.0)

    def shortest_cost(self, cost: Floats) -> Floats:
        """[pair] the cost of its cheapest route, known or not."""
        self._search(cost, np.inf if self.has_routes else 0.0)
        return by_pair(self.shards.call(Shard.shortest_cost))

    def renew_routes(self, drop_below: float, least_share: float, keeping: float = np.inf) -> None:
        """Give the routes just found `least_share` or more, and drop others up to `drop_below`.

        Pairs with `keeping` times the mean trips or more drop none.
        """
        self.shards.defer(Shard.renew, drop_below, least_share, keeping)
        self.has_routes = True

    def route_count(self) -> int:
        return sum(self.shards.call(Shard.route_count))

    def entry_count(self) -> int:
        """The number of links in all routes together."""
        return sum(self.shards.call(Shard.entry_count))

    def bundles(self) -> Bundles:
        """Those of all shards, end to end. A region's are tens of megabytes, so they travel only if they changed."""
        if self.shards.gathered is None:
            parts = self.shards.call(Shard.bundles)
            self._segment_counts = [len(part.share) for part in parts]
            self.shards.gathered = join_bundles(parts)
        return self.shards.gathered

    def set_shares(self, share: Floats) -> None:
        """Replace the shares of the bundles last fetched."""
        gathered = self.shards.gathered
        parts = [share] if len(self.shards) == 1 else np.split(share, np.cumsum(self._segment_counts)[:-1])
        self.shards.defer(Shard.set_shares, parts)
        if gathered is not None:
            self.shards.gathered = gathered._replace(share=share.copy())

    def mix_shares(self, part: float) -> None:
        self.shards.defer(Shard.mix_shares, part)

    def set_trips(self, trips: Floats) -> None:
        """Replace the trips of all pairs, class by class."""
        self.shards.call(Shard.set_trips, trips)

    def mean_cost(self, link_cost: Floats) -> Floats:
        """[pair] the mean cost of its travellers' routes."""
        return by_pair(self.shards.call(Shard.mean_cost, link_cost))

    def forward(self, controls: Controls, plan: Unrolling) -> Unrolled:
        return self._with_demand(controls, plan, self.shards.call(Shard.forward, controls, plan)[0])

    def forward_stably(
        self, controls: Controls, plan: Unrolling, rule: StepRule
    ) -> tuple[Unrolled, float, Floats]:
        """`stiffness` and `forward` in one trip to the shards. Also gives the r used and the stiff direction."""
        unrolled, step, direction = self.shards.call(Shard.forward_stably, controls, plan, rule)[0]
        return self._with_demand(controls, plan._replace(step=step), unrolled), step, direction

    def reverse(self, weight: Traffic) -> Sensitivity:
        """The gradient of Σ weight × the traffic of the last `forward`."""
        return self.reverse_later(weight)()

    def reverse_later(self, weight: Traffic) -> Callable[[], Sensitivity]:
        """A `reverse` that shares the next trip to the shards."""
        if self.elastic and self._last_pass:
            found = self.elastic.sensitivity(
                *self._last_pass,
                weight,
                lambda own: self.shards.call(Shard.reverse, own)[0],
                _UNROLLED_TOLERANCE,
            )
            return lambda: found
        answers = self.shards.defer(Shard.reverse, weight.flow)
        return lambda: answers()[0]

    def stiffness(self, controls: Controls, guess: Floats, iterations: int) -> tuple[float, Floats]:
        return self.shards.call(Shard.stiffness, controls, guess, iterations)[0]

    def relax(
        self, controls: Controls, step: Floats, most_step: float, gap: float, most_steps: int
    ) -> Relaxed:
        return self.shards.call(Shard.relax, controls, step, most_step, gap, most_steps)[0]

    def take_routes_of(self, other: "Engine") -> None:
        """Go on from where an engine with the same layout is, such as the one whose auxiliary this is."""
        if self.elastic and other.elastic:
            self.elastic.set_trips(other.elastic.trips)
        self.shards.call(Shard.take_up, other.shards.call(Shard.saved))
        self.has_routes = other.has_routes

    def snapshot(self) -> RouteTable | None:
        """Every route, link by link, in this process: for a region, most of a gigabyte."""
        if not self.has_routes:
            return None
        table = join_tables(self.shards.call(Shard.table))
        return table._replace(trips=self.elastic.trips) if self.elastic else table

    def restore(self, table: RouteTable | None) -> None:
        """Go back to a snapshot, taken with any number of shards; None is a cold start."""
        if self.elastic:
            kept = table is not None and len(table.trips)
            self.elastic.set_trips(table.trips if table and kept else self.elastic.curve.listed_trips)
        self.shards.call(Shard.restore, table)
        self.has_routes = table is not None
        if table is None and "auxiliary" in vars(self):
            self.auxiliary.restore(None)

    def _with_demand(self, controls: Controls, plan: Unrolling, unrolled: Unrolled) -> Unrolled:
        """Trips move once after a pass of fixed length. A pass to equilibrium is repeated until they rest."""
        if not self.elastic:
            return unrolled
        for left in reversed(range(_MOST_PASSES if plan.most_steps > plan.least_steps else 1)):
            if unrolled.swings or not np.isfinite(unrolled.flow).all():
                flow = unrolled.flow
                break
            flow, error = self.elastic.follow(unrolled.flow, partial(self.costs.cost, controls=controls), 0.0)
            if not left or error <= max(plan.gap, unrolled.gap):
                break
            unrolled = self.shards.call(Shard.forward, controls, plan)[0]
        self._last_pass = controls, flow
        return unrolled._replace(flow=flow)

    def _search(self, cost: Floats, least_saving: float) -> float:
        if not np.isfinite(cost).all():
            raise Diverged(
                "A link cost is no longer finite. Check the units of demand and capacity, and any steps set."
            )
        if cost.min(initial=0.0) < 0:
            link = self.problem.network.link_ids[cost.min(0).argmin()]
            raise InputError(
                f"The delay function gives link {link} a negative cost. Costs must be at least 0."
            )
        return sum(self.shards.call(Shard.search, np.where(self._barred, np.inf, cost), least_saving))
