"""The routes of a set of OD pairs: generated, pruned and kept bundled."""

import copy
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from scgray.model.arrays import Array, Floats, Ints
from scgray.model.demand import Demand
from scgray.model.errors import SolverError
from scgray.model.network import Network
from scgray.model.sampling import sample_weights
from scgray.routes.bundles import Bundles, bundle
from scgray.routes.compiled import ragged_index, starts_of
from scgray.routes.hierarchy import build_hierarchy, customise
from scgray.routes.search import Demands, NewRoutes, search_routes
from scgray.routes.store import (
    Routes,
    Shortest,
    along_routes,
    load_routes,
    no_routes,
    pack,
    renewed,
    spell_out,
)
from scgray.routes.stretches import Stretches, adopt, along_stretches, drop_unused, single_links, summable
from scgray.routes.table import RouteTable
from scgray.routes.trees import least_spending, plan_trees

_LEAST_TRIPS = 1e-3  # of the mean: so that a pair without trips still gets the routes that it would take
_LEAST_ROOM = 2**14  # parts; or a small network would pack its routes in every round


@lru_cache(maxsize=1)
def link_keys(count: int) -> Array:
    """A random number for each link. Their sum names a route."""
    return np.random.default_rng(0).integers(0, 2**64, count, np.uint64)


class ShortestRoutes(NamedTuple):
    """The first three are those of `Shortest`."""

    cost: Floats
    key: Array
    length: Ints
    new: list[NewRoutes]  # [class]


class SavedRoutes(NamedTuple):
    """A copy of a set's routes as it holds them: far smaller than a table, but only for the same pairs."""

    routes: Routes
    stretches: Stretches
    rival_share: Floats


class RouteSet:
    """Routes for one demand per class. Pairs are numbered class by class; `bundles` holds the shares."""

    bundles: Bundles
    route_segment: Ints  # [rival route] its segment; a new array whenever the routes or trips change
    _routes: Routes
    _stretches: Stretches
    _first_route_units: Ints  # see `bundle`

    def __init__(self, network: Network, demands: Sequence[Demand]) -> None:
        self._hierarchy = build_hierarchy(network)
        self._plans = [plan_trees(network, self._hierarchy, demand) for demand in demands]
        self._class_start = starts_of([len(demand) for demand in demands]).tolist()
        self._link_key = link_keys(len(demands) * network.link_count).reshape(len(demands), -1)
        self._listed_trips = self._whole_trips = np.concatenate([demand.trips for demand in demands])
        self._take_trips(self._listed_trips)
        self.clear()

    def auxiliary(self) -> "RouteSet":
        """A set for the same pairs as this one began, sharing all that never changes."""
        auxiliary = copy.copy(self)
        auxiliary._whole_trips = self._listed_trips
        auxiliary._take_trips(self._listed_trips)
        auxiliary.clear()
        return auxiliary

    def clear(self) -> None:
        self.take_up(
            SavedRoutes(no_routes(len(self.trips)), single_links(self._link_key.ravel()), np.empty(0))
        )

    @property
    def route_count(self) -> int:
        return int(np.count_nonzero(self._routes.length[: self._size]))

    def entry_count(self) -> int:
        """The number of links in all routes together."""
        return int(self._link_counts().sum())

    def search(self, link_cost: Floats, least_saving: float) -> ShortestRoutes:
        """Every pair's shortest cost under link_cost[class, link], and its route if that is worth adding.

        It is if the pair's trips would save more than `least_saving` in all, against the best route they have.
        """
        pairs = len(self.trips)
        found = Shortest(np.empty(pairs), np.empty(pairs, np.uint64), np.zeros(pairs, np.int32))
        stretch_cost = along_stretches(self._stretches, summable(link_cost.ravel()))
        new = []
        for plan, cost, key, first in zip(
            self._plans, link_cost, self._link_key, self._class_start, strict=False
        ):
            demands = Demands(first, stretch_cost, self.trips, self._least_trips, float(least_saving))
            arcs = customise(self._hierarchy, cost, key)
            new.append(search_routes(plan, arcs, key, self._routes, demands, found))
        return ShortestRoutes(*found, new)

    def least_spending(self, link_cost: Floats) -> Floats:
        """[member] Σ trips × shortest cost under link_cost[member, class, link]."""
        totals = np.zeros(len(link_cost))
        for index, (plan, first) in enumerate(zip(self._plans, self._class_start, strict=False)):
            cost = link_cost[:, index].copy()
            totals += least_spending(plan, self._hierarchy, cost, self._link_key[index], self.trips[first:])
        return totals

    def renew(
        self, shortest: ShortestRoutes, drop_below: float, least_share: float, keeping: float = np.inf
    ) -> None:
        """Add what `search` found, with at least `least_share`, and drop other routes at or below `drop_below`.

        Pairs with `keeping` times the mean trips or more drop none.
        """
        if not shortest.cost.max(initial=0.0) < np.inf:
            raise SolverError(
                "An OD pair has no route of finite cost. Check the link costs and barred links."
            )
        new_offset, mean_units = self._append(shortest.new), 2**62 / max(len(self.trips), 1)
        self._routes, share = renewed(
            self._routes,
            self._stretches,
            self._rival_share(),
            Shortest(*shortest[:3]),
            new_offset,
            float(drop_below),
            float(least_share),
            keeping * mean_units,
            self._units,
            self._first_route_units,
        )
        self._rebundle(share)

    def route_share(self) -> Floats:
        """[route] in the order of `table`."""
        return self._shares()[self._in_pair_order()]

    def set_shares(self, segment_share: Floats) -> None:
        self.bundles = self.bundles._replace(share=np.array(segment_share))

    def set_route_shares(self, share: Floats) -> None:
        """Take over shares, in the order of `table`, that are equal across each bundle's pairs."""
        self._set_rival_shares(share[self._in_pair_order() >= len(self.trips)])

    def set_trips(self, trips: Floats) -> None:
        self._whole_trips = np.array(trips)
        self.sample(0.0)

    def sample(self, weight: float) -> None:
        """Put the trips on a sample of pairs, each with at least `weight` times the mean; with 0, on all again.

        Searches give the other pairs no routes.
        """
        trips = self._whole_trips
        if least := weight * float(trips.sum()) / max(len(trips), 1):
            trips = trips * sample_weights(trips, least)
        self._take_trips(trips)
        if weight:
            self._least_trips = 0.0
        self._load_first_routes()
        self._rebundle(self._rival_share())

    def mean_cost(self, link_cost: Floats) -> Floats:
        """[pair] the share-weighted cost of its routes."""
        routes, pairs = self._routes, len(self.trips)
        sums = along_routes(routes, self._size, along_stretches(self._stretches, summable(link_cost.ravel())))
        cost = sums.real + sums.imag
        if len(routes.contested):
            cost[routes.contested] = np.add.reduceat(
                cost[pairs:] * self._rival_share(), routes.rival_start[:-1]
            )
        return cost[:pairs]

    def load(self, pair_values: Floats) -> Floats:
        """[class × link count + link] the flow if these were the trips: the transpose of `mean_cost`."""
        routes = self._routes
        rival_values = (
            np.repeat(pair_values[routes.contested], np.diff(routes.rival_start)) * self._rival_share()
        )
        values = summable(np.concatenate([pair_values, rival_values]))
        flow = load_routes(routes, self._stretches, values, self._link_key.size)
        return flow.real + flow.imag

    def table(self, pairs: Ints) -> RouteTable:
        order = self._in_pair_order()
        length = self._link_counts()[order]
        links = np.empty(length.sum(), np.uint32)
        spell_out(self._routes, self._stretches, order, links)
        return RouteTable(pairs, self._route_counts(), self._shares()[order], length, links)

    def restore(self, table: RouteTable) -> None:
        """Take over a table with this set's pairs in order. What `table` returned comes back bit for bit."""
        count, pairs = table.route_count, len(self.trips)
        first, contested = starts_of(count)[:-1], np.flatnonzero(count > 1)
        rivals = ragged_index(first[contested], count[contested])
        row = np.concatenate([np.where(count == 1, first, -1), rivals])  # -1 is an empty route
        stretches = single_links(self._link_key.ravel())
        routes = no_routes(pairs)._replace(
            contested=contested,
            rival_start=starts_of(count[contested]),
            offset=starts_of(table.length)[row],
            length=np.append(table.length, 0).astype(np.int32)[row],
            parts=table.links.astype(np.uint32),
        )
        routes = routes._replace(key=along_routes(routes, len(row), stretches.key))
        self.take_up(SavedRoutes(routes, stretches, table.share[rivals]))

    def saved(self) -> SavedRoutes:
        routes, size = self._routes, self._size
        own = routes._replace(
            key=routes.key[:size].copy(),
            offset=routes.offset[:size].copy(),
            length=routes.length[:size].copy(),
        )
        return SavedRoutes(*self._packed(own, 0), self._rival_share())

    def take_up(self, saved: SavedRoutes) -> None:
        """Go back, bit for bit, to what `saved` returned. Its arrays become this set's own."""
        self._routes, self._stretches, share = saved
        self._parts_used = len(self._routes.parts)
        self._load_first_routes()
        self._rebundle(share)
        if len(share) and np.allclose(self._rival_share(), share, rtol=1e-13, atol=0):
            self._set_rival_shares(share)  # undo the rounding of a mean of equal shares

    @property
    def _size(self) -> int:
        """How much of the arrays by route is in use."""
        return len(self.trips) + int(self._routes.rival_start[-1])

    def _rival_share(self) -> Floats:
        return self.bundles.share[self.route_segment]

    def _set_rival_shares(self, share: Floats) -> None:
        segment_share = np.empty_like(self.bundles.share)
        segment_share[self.route_segment] = share
        self.set_shares(segment_share)

    def _shares(self) -> Floats:
        return np.concatenate([np.ones(len(self.trips)), self._rival_share()])

    def _link_counts(self) -> Ints:
        return along_routes(self._routes, self._size, np.diff(self._stretches.start).astype(np.int32))

    def _route_counts(self) -> Ints:
        routes = self._routes
        count = (routes.length[: len(self.trips)] > 0).astype(np.int64)
        count[routes.contested] = np.diff(routes.rival_start)
        return count

    def _first_routes(self) -> Ints:
        routes, first = self._routes, np.arange(len(self.trips))
        first[routes.contested] = len(first) + routes.rival_start[:-1]
        return first

    def _in_pair_order(self) -> Ints:
        return ragged_index(self._first_routes(), self._route_counts())

    def _take_trips(self, trips: Floats) -> None:
        total = max(float(trips.sum()), 1e-100)
        self.trips, self._least_trips = trips, _LEAST_TRIPS * total / max(len(trips), 1)
        self._unit = total / 2**62
        self._units = np.rint(trips / self._unit).astype(np.int64)

    def _load_first_routes(self) -> None:
        routes = self._routes
        units = np.zeros(self._size, np.int64)
        units[: len(self.trips)] = self._units
        units[len(self.trips) + routes.rival_start[:-1]] = self._units[routes.contested]
        self._first_route_units = load_routes(routes, self._stretches, units, self._link_key.size)

    def _rebundle(self, rival_share: Floats) -> None:
        self.bundles, self.route_segment = bundle(
            self._routes,
            self._stretches,
            rival_share,
            self.trips,
            self._units,
            self._first_route_units,
            self._unit,
        )

    def _append(self, new: list[NewRoutes]) -> int:
        """Put new routes' parts after the others, and say where. Dropped routes go when room runs out."""
        wanted = sum(len(routes.steps) for routes in new)
        if self._parts_used + wanted > len(self._routes.parts):
            self._parts_used = int(self._routes.length[: self._size].sum())
            self._routes, self._stretches = self._packed(
                self._routes, wanted + (self._parts_used + wanted) // 2 + _LEAST_ROOM
            )
        start, links = self._parts_used, self._link_key.shape[1]
        for index, (arcs, steps) in enumerate(new):
            if len(steps):
                room = self._routes.parts[self._parts_used :]
                self._stretches = adopt(self._stretches, arcs, steps, index * links, links, room)
                self._parts_used += len(steps)
        return start

    def _packed(self, routes: Routes, spare: int) -> tuple[Routes, Stretches]:
        """The routes, whose offsets it changes, without what dropped ones left and with room for `spare` parts."""
        used = int(routes.length[: self._size].sum())
        parts = np.empty(used + spare, np.uint32)
        pack(routes, self._size, parts)
        return routes._replace(parts=parts), drop_unused(self._stretches, parts[:used], self._link_key.size)
