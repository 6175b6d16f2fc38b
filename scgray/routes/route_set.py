"""The routes of a set of OD pairs: generated, pruned and kept bundled."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from scgray.model.arrays import Array, Floats, Ints
from scgray.model.demand import Demand
from scgray.model.errors import SolverError
from scgray.model.network import Network
from scgray.routes.bundles import UNCONTESTED, Bundles, Routes, bundle
from scgray.routes.compiled import kernel, span, starts_of
from scgray.routes.hierarchy import build_hierarchy
from scgray.routes.table import RouteTable
from scgray.routes.trees import KnownRoutes, ShortestRoutes, TreeSearch


@lru_cache(maxsize=1)
def link_keys(count: int) -> Array:
    """A random number for each link. Their sum names a route."""
    return np.random.default_rng(0).integers(0, 2**64, count, np.uint64)


class RouteSet:
    """Routes for one demand per class. Pairs are numbered class by class; `bundles` holds the shares."""

    bundles: Bundles
    route_segment: Ints  # [route] its segment, or UNCONTESTED
    _routes: Routes
    _first_route_units: Ints  # see `bundle`

    def __init__(self, network: Network, demands: Sequence[Demand]) -> None:
        hierarchy = build_hierarchy(network)
        self._searches = [TreeSearch(network, hierarchy, demand) for demand in demands]
        self._class_start = starts_of([len(demand) for demand in demands])
        self._link_key = link_keys(len(demands) * network.link_count).reshape(len(demands), -1)
        self.trips = np.concatenate([demand.trips for demand in demands])
        self.clear()

    def clear(self) -> None:
        no_routes = np.empty(0, np.int32)
        self.restore(
            RouteTable(no_routes, np.zeros(len(self.trips), np.int32), np.empty(0), no_routes, no_routes)
        )

    @property
    def route_count(self) -> int:
        return len(self._routes.key)

    def search(self, link_cost: Floats, margin: float) -> ShortestRoutes:
        """Every pair's shortest route under link_cost[class, link], or a known one within `margin` of it."""
        parts = []
        for index, trees in enumerate(self._searches):
            first, last = self._class_start[index : index + 2]
            routes = self._routes._replace(route_start=self._routes.route_start[first : last + 1])
            known = KnownRoutes(*routes, link_cost.ravel(), float(margin))
            found = trees.search(link_cost[index], self._link_key[index], known)
            if index:
                found.links[:] += index * link_cost.shape[1]
            parts.append(found)
        return parts[0] if len(parts) == 1 else ShortestRoutes(*map(np.concatenate, zip(*parts, strict=True)))

    def renew(self, shortest: ShortestRoutes, drop_below: float, least_share: float) -> None:
        """Add what `search` found, with at least `least_share`, and drop other routes at or below `drop_below`."""
        if not np.isfinite(shortest.cost).all():
            raise SolverError(
                "An OD pair has no route of finite cost. Check the link costs and barred links."
            )
        new_offset = self._append_links(shortest.links)
        self._routes, share = _renew(
            self._routes,
            self.route_share(),
            shortest,
            new_offset,
            drop_below,
            least_share,
            self._units,
            self._first_route_units,
        )
        self._rebundle(share)

    def route_share(self) -> Floats:
        return np.append(self.bundles.share, 1.0)[self.route_segment]

    def set_shares(self, segment_share: Floats) -> None:
        self.bundles = self.bundles._replace(share=np.array(segment_share))

    def set_route_shares(self, share: Floats) -> None:
        """Take over shares that are equal across each bundle's pairs."""
        contested = self.route_segment != UNCONTESTED
        segment_share = np.empty_like(self.bundles.share)
        segment_share[self.route_segment[contested]] = share[contested]
        self.set_shares(segment_share)

    def set_trips(self, trips: Floats) -> None:
        self.trips = np.array(trips)
        self._count_units()
        self._rebundle(self.route_share())

    def mean_cost(self, link_cost: Floats) -> Floats:
        """[pair] the share-weighted cost of its routes."""
        weighted = self.route_share() * _route_sums(self._routes, link_cost.ravel())
        return np.add.reduceat(weighted, self._routes.route_start[:-1]) if len(weighted) else weighted

    def load(self, pair_values: Floats) -> Floats:
        """[class × link count + link] the flow if these were the trips: the transpose of `mean_cost`."""
        route_values = np.repeat(pair_values, np.diff(self._routes.route_start)) * self.route_share()
        return _onto_links(self._routes, route_values, self._link_key.size)

    def table(self, pairs: Ints) -> RouteTable:
        routes = self._routes
        links = _pack(routes, 0)[1]
        return RouteTable(pairs, np.diff(routes.route_start), self.route_share(), routes.length, links)

    def restore(self, table: RouteTable) -> None:
        """Take over a table with this set's pairs in order. What `table` returned comes back bit for bit."""
        offset = starts_of(table.length)
        routes = Routes(
            starts_of(table.route_count),
            np.empty(0, np.uint64),
            offset[:-1],
            table.length.astype(np.int32),
            table.links.astype(np.uint32),
        )
        self._routes = routes._replace(key=_route_sums(routes, self._link_key.ravel()))
        self._links_used = int(offset[-1])
        self._count_units()
        self._rebundle(np.array(table.share))
        if np.allclose(self.route_share(), table.share, rtol=1e-13, atol=0):
            self.set_route_shares(table.share)  # undo the rounding of a mean of equal shares

    def _count_units(self) -> None:
        self._unit = max(float(self.trips.sum()), 1e-100) / 2**62
        self._units = np.rint(self.trips / self._unit).astype(np.int64)
        self._first_route_units = _load_first_routes(self._routes, self._units, self._link_key.size)

    def _rebundle(self, share: Floats) -> None:
        pairs = len(self.trips) if self.route_count else 0
        routes = self._routes._replace(route_start=self._routes.route_start[: pairs + 1])
        self.bundles, self.route_segment = bundle(
            routes, share, self.trips[:pairs], self._units, self._first_route_units, self._unit
        )

    def _append_links(self, links: Ints) -> int:
        """Put new routes' links after the others, and say where. Dropped routes go when room runs out."""
        if self._links_used + len(links) > len(self._routes.links):
            self._links_used = int(self._routes.length.sum())
            offset, packed = _pack(self._routes, self._links_used + 2 * len(links))
            self._routes = self._routes._replace(offset=offset, links=packed)
        start = self._links_used
        self._links_used += len(links)
        self._routes.links[start : self._links_used] = links
        return start


@kernel
def _renew(
    routes: Routes,
    share: Floats,
    shortest: ShortestRoutes,
    new_offset: int,
    drop_below: float,
    least_share: float,
    units: Ints,
    first_route_units: Ints,
) -> tuple[Routes, Floats]:
    """The renewed routes and shares. Keeps `first_route_units` up to date."""
    pairs, links = len(units), routes.links
    size = len(share)
    for length in shortest.length:
        size += length > 0
    start, key = np.zeros(pairs + 1, np.int64), np.empty(size, np.uint64)
    offset, length, new_share = np.empty(size, np.int64), np.empty(size, np.int32), np.empty(size)
    filled = 0
    for pair in range(pairs):
        first, total = filled, 0.0
        for route in span(routes.route_start, pair):
            is_shortest = routes.key[route] == shortest.key[pair]
            if is_shortest or share[route] > drop_below:
                key[filled], offset[filled] = routes.key[route], routes.offset[route]
                length[filled] = routes.length[route]
                new_share[filled] = max(share[route], least_share) if is_shortest else share[route]
                total += new_share[filled]
                filled += 1
        if shortest.length[pair]:
            key[filled], offset[filled], length[filled] = (
                shortest.key[pair],
                new_offset,
                shortest.length[pair],
            )
            new_share[filled] = least_share if total > 0 else 1.0
            total += new_share[filled]
            new_offset += shortest.length[pair]
            filled += 1
        start[pair + 1] = filled
        for route in range(first, filled):
            new_share[route] = new_share[route] / total if total > 0 else 1.0
        old = routes.route_start[pair]
        had_routes = routes.route_start[pair + 1] > old
        if not had_routes or routes.key[old] != key[first]:
            if had_routes:
                for entry in range(routes.offset[old], routes.offset[old] + routes.length[old]):
                    first_route_units[links[np.uint64(entry)]] -= units[pair]
            for entry in range(offset[first], offset[first] + length[first]):
                first_route_units[links[np.uint64(entry)]] += units[pair]
    return Routes(start, key[:filled], offset[:filled], length[:filled], links), new_share[:filled]


@kernel
def _load_first_routes(routes: Routes, units: Ints, size: int) -> Ints:
    flow = np.zeros(size, np.int64)
    for pair in range(len(units) if len(routes.key) else 0):
        route = routes.route_start[pair]
        for entry in range(routes.offset[route], routes.offset[route] + routes.length[route]):
            flow[routes.links[entry]] += units[pair]
    return flow


@kernel
def _route_sums(routes: Routes, link_value: Array) -> Array:
    sums = np.zeros(len(routes.offset), link_value.dtype)
    for route, offset in enumerate(routes.offset):
        for entry in range(offset, offset + routes.length[route]):
            sums[route] += link_value[routes.links[entry]]
    return sums


@kernel
def _onto_links(routes: Routes, route_value: Floats, size: int) -> Floats:
    total = np.zeros(size)
    for route, offset in enumerate(routes.offset):
        for entry in range(np.uint64(offset), np.uint64(offset + routes.length[route])):
            total[routes.links[entry]] += route_value[route]
    return total


@kernel
def _pack(routes: Routes, spare: int) -> tuple[Ints, Ints]:
    """New offsets, and the live routes' links end to end with room for `spare` more."""
    offset = np.empty_like(routes.offset)
    size = 0
    for route, length in enumerate(routes.length):
        offset[route] = size
        size += length
    links = np.empty(size + spare, np.uint32)
    for route, length in enumerate(routes.length):
        old, new = np.uint64(routes.offset[route]), np.uint64(offset[route])
        for step in range(np.uint64(length)):
            links[new + step] = routes.links[old + step]
    return offset, links
