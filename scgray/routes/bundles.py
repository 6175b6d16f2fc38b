"""Bundles: what is left of the routes once everything that cannot move is taken out.

A pair with one route is constant flow, and so are the links common to all of a pair's routes. What remains of
a route is its segment. Pairs with the same segments form one bundle, whose shares are their demand-weighted
mean; that keeps every link's flow.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from scgray.model.arrays import Array, Floats, Ints
from scgray.routes.compiled import inlined, kernel, span, starts_of

UNCONTESTED = -1


class Routes(NamedTuple):
    """The routes of some pairs. A link here is class × link count + link."""

    route_start: Ints  # [pair + 1]
    key: Array  # [route] the sum, modulo 2⁶⁴, of its links' random keys
    offset: Ints  # [route] where it starts in `links`
    length: Ints  # [route]
    links: Ints  # uint32; also holds the links of dropped routes


class Bundles(NamedTuple):
    """Link flow is fixed_flow plus, on the links of each segment, its share of its bundle's demand."""

    segment_start: Ints  # [bundle + 1]
    entry_start: Ints  # [segment + 1]
    entry_link: Ints  # [entry] class × link count + link, uint32
    demand: Floats  # [bundle]
    share: Floats  # [segment] sums to 1 in each bundle
    fixed_flow: Floats  # [class × link count + link]

    def segment_bundle(self) -> Ints:
        return np.repeat(np.arange(len(self.demand)), np.diff(self.segment_start))

    def equal_shares(self) -> Floats:
        return 1.0 / np.diff(self.segment_start)[self.segment_bundle()]

    def link_flow(self) -> Floats:
        entry_flow = np.repeat(self.demand[self.segment_bundle()] * self.share, np.diff(self.entry_start))
        return self.fixed_flow + np.bincount(self.entry_link, entry_flow, len(self.fixed_flow))


def join_bundles(parts: Sequence[Bundles]) -> Bundles:
    if len(parts) == 1:
        return parts[0]
    return Bundles(
        starts_of(np.concatenate([np.diff(part.segment_start) for part in parts])),
        starts_of(np.concatenate([np.diff(part.entry_start) for part in parts])),
        np.concatenate([part.entry_link for part in parts]),
        np.concatenate([part.demand for part in parts]),
        np.concatenate([part.share for part in parts]),
        np.sum([part.fixed_flow for part in parts], axis=0),
    )


@kernel
def segments_by_link(bundles: Bundles) -> tuple[Ints, Ints]:
    """The transpose of the entries: where each link's start, and their segments."""
    link_start = np.zeros(len(bundles.fixed_flow) + 2, np.int64)
    for link in bundles.entry_link:
        link_start[link + 2] += 1
    for link in range(len(bundles.fixed_flow)):
        link_start[link + 2] += link_start[link + 1]
    next_entry, link_segment = link_start[1:], np.empty_like(bundles.entry_link)
    for segment in range(len(bundles.share)):
        for entry in span(bundles.entry_start, segment):
            link = bundles.entry_link[entry]
            link_segment[np.uint64(next_entry[link])] = segment
            next_entry[link] += 1
    return link_start[:-1], link_segment


def bundle(
    routes: Routes, share: Floats, trips: Floats, units: Ints, first_route_units: Ints, unit: float
) -> tuple[Bundles, Ints]:
    """The bundles of these routes, and each route's segment or UNCONTESTED.

    `units` is each pair's trips as a whole number of `unit`, and `first_route_units` the link flow if every pair
    took its first route. Whole numbers make the fixed flow exact, and exactly 0 on an unused link.
    """
    route_segment, segment_start, sample_route = _match_pairs(routes)
    demand, segment_share, segment_units = _pool_demand(
        routes.route_start, route_segment, segment_start, share, trips, units
    )
    fixed_units = first_route_units.copy()
    entry_start, entry_link = _cut_segments(routes, segment_start, sample_route, segment_units, fixed_units)
    return Bundles(
        segment_start, entry_start, entry_link, demand, segment_share, fixed_units.astype(np.float64) * unit
    ), route_segment


@inlined
def _scramble(value: Any) -> Any:
    value = (value ^ (value >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)
    value = (value ^ (value >> np.uint64(29))) * np.uint64(0xD6E8FEB86659FD93)
    return value ^ (value >> np.uint64(32))


@kernel
def _match_pairs(routes: Routes) -> tuple[Ints, Ints, Ints]:
    """Each route's segment, each bundle's first segment, and one route that contains each segment.

    With n routes, n × key − Σ keys does not depend on the links common to them all, so it names a segment
    without a look at any link. Two different bundles get the same name with probability about 2⁻⁶⁴.
    """
    route_start, key = routes.route_start, routes.key
    pairs = len(route_start) - 1
    most_bundles = min(pairs, len(key) - pairs)
    slots = 2
    while slots < 2 * most_bundles:
        slots *= 2
    slot_bundle = np.full(slots, -1, np.int32)
    bundle_name = np.empty(most_bundles, np.uint64)
    segment_start = np.zeros(most_bundles + 1, np.int64)
    sample_route = np.empty(len(key), np.int64)
    route_segment = np.full(len(key), UNCONTESTED, np.int32)
    bundles = 0
    for pair in range(pairs):
        count = np.uint64(route_start[pair + 1] - route_start[pair])
        if count < 2:
            continue
        total = name = np.uint64(0)
        for route in span(route_start, pair):
            total += key[route]
        for route in span(route_start, pair):
            name += _scramble(count * key[route] - total)
        slot = np.int64(name >> np.uint64(1)) & (slots - 1)
        while slot_bundle[slot] >= 0 and bundle_name[slot_bundle[slot]] != name:
            slot = (slot + 1) & (slots - 1)
        is_new = slot_bundle[slot] < 0
        if is_new:
            slot_bundle[slot], bundle_name[bundles] = bundles, name
            segment_start[bundles + 1] = segment_start[bundles] + np.int64(count)
            bundles += 1
        for route in span(route_start, pair):
            segment = segment_start[slot_bundle[slot]]
            for other in span(route_start, pair):
                segment += count * key[other] - total < count * key[route] - total
            route_segment[route] = segment
            if is_new:
                sample_route[segment] = route
    return route_segment, segment_start[: bundles + 1].copy(), sample_route


@kernel
def _pool_demand(
    route_start: Ints, route_segment: Ints, segment_start: Ints, share: Floats, trips: Floats, units: Ints
) -> tuple[Floats, Floats, Ints]:
    """Each bundle's demand, each segment's share, and the units of the pairs whose first route has it."""
    flow = np.zeros(segment_start[-1])
    segment_units = np.zeros(segment_start[-1], np.int64)
    segment_trips = np.zeros(segment_start[-1])  # demand free of the shares' rounding restores exactly
    for pair in range(len(trips)):
        if route_segment[route_start[pair]] != UNCONTESTED:
            segment_units[route_segment[route_start[pair]]] += units[pair]
            segment_trips[route_segment[route_start[pair]]] += max(trips[pair], 1e-100)
            for route in span(route_start, pair):
                # The floor keeps the shares of a bundle without trips defined.
                flow[route_segment[route]] += max(trips[pair], 1e-100) * share[route]
    demand = np.zeros(len(segment_start) - 1)
    for bundle in range(len(demand)):
        total = 0.0
        for segment in span(segment_start, bundle):
            demand[bundle] += segment_trips[segment]
            total += flow[segment]
        for segment in span(segment_start, bundle):
            flow[segment] /= total
    return demand, flow, segment_units


@kernel
def _cut_segments(
    routes: Routes, segment_start: Ints, sample_route: Ints, segment_units: Ints, fixed_units: Ints
) -> tuple[Ints, Ints]:
    """Each segment's links. Takes the flow on them out of `fixed_units`."""
    links = routes.links
    uses = np.zeros(len(fixed_units), np.int64)
    entry_start = np.zeros(segment_start[-1] + 1, np.int64)
    size = 0
    for segment in range(segment_start[-1]):
        size += routes.length[sample_route[segment]]
    entry_link = np.empty(size + 1, np.uint32)
    filled = base = 0
    for bundle in range(len(segment_start) - 1):
        # Counts from earlier bundles are at most `base`, so nothing needs clearing.
        common = base + segment_start[bundle + 1] - segment_start[bundle]
        for segment in span(segment_start, bundle):
            offset = routes.offset[sample_route[segment]]
            for entry in range(np.uint64(offset), np.uint64(offset + routes.length[sample_route[segment]])):
                uses[links[entry]] = max(uses[links[entry]], base) + 1
        for segment in span(segment_start, bundle):
            offset = routes.offset[sample_route[segment]]
            for entry in range(np.uint64(offset), np.uint64(offset + routes.length[sample_route[segment]])):
                entry_link[np.uint64(filled)] = links[entry]
                filled += uses[links[entry]] != common
            entry_start[np.int64(segment) + 1] = filled
            for entry in span(entry_start, segment):
                fixed_units[entry_link[entry]] -= segment_units[segment]
        base = common
    return entry_start, entry_link[:filled].copy()
