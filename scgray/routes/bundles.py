"""Bundles: what is left of the routes once everything that cannot move is taken out.

A pair with one route is constant flow, and so are the links common to all of a pair's routes. What remains of
a route is its segment. Pairs with the same segments form one bundle, whose shares are their demand-weighted
mean; that keeps every link's flow.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from scgray.model.arrays import Array, Floats, Ints
from scgray.routes.compiled import inlined, kernel, ragged_index, span, starts_of
from scgray.routes.store import Routes, parts_of
from scgray.routes.stretches import Stretches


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
    """The result is writable, even if the parts are views of Ray's object store."""
    if len(parts) == 1 and all(array.flags.writeable for array in parts[0]):
        return parts[0]
    return Bundles(
        starts_of(np.concatenate([np.diff(part.segment_start) for part in parts])),
        starts_of(np.concatenate([np.diff(part.entry_start) for part in parts])),
        np.concatenate([part.entry_link for part in parts]),
        np.concatenate([part.demand for part in parts]),
        np.concatenate([part.share for part in parts]),
        np.sum([part.fixed_flow for part in parts], axis=0),
    )


def some_bundles(bundles: Bundles, chosen: Ints) -> tuple[Bundles, Ints]:
    """The chosen ones with the same fixed flow, and the numbers that their segments had."""
    first, end = bundles.segment_start[chosen], bundles.segment_start[chosen + 1]
    segment = ragged_index(first, end - first)
    entry_start = starts_of(bundles.entry_start[segment + 1] - bundles.entry_start[segment])
    entry_link = _links_of(bundles, segment, entry_start[-1])
    demand, share = bundles.demand[chosen], bundles.share[segment]
    return Bundles(
        starts_of(end - first), entry_start, entry_link, demand, share, bundles.fixed_flow
    ), segment


@kernel
def _links_of(bundles: Bundles, segments: Ints, count: int) -> Ints:
    links, filled = np.empty(count, np.uint32), 0
    for segment in segments:
        for entry in span(bundles.entry_start, segment):
            links[np.uint64(filled)] = bundles.entry_link[entry]
            filled += 1
    return links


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


@kernel
def bundle(
    routes: Routes,
    stretches: Stretches,
    share: Floats,
    trips: Floats,
    units: Ints,
    first_route_units: Ints,
    unit: float,
) -> tuple[Bundles, Ints]:
    """The bundles of these routes, and each rival's segment. `share` is by rival.

    `units` is each pair's trips as a whole number of `unit`, and `first_route_units` the link flow if every pair
    took its first route. Whole numbers make the fixed flow exact, and exactly 0 on an unused link.
    """
    rival_segment, segment_start, sample = _match_pairs(routes.rival_start, routes.key[len(trips) :])
    demand, segment_share, segment_units = _pool_demand(
        routes, rival_segment, segment_start, share, trips, units
    )
    sample_route = sample[: segment_start[-1]]
    for segment in range(len(sample_route)):
        sample_route[segment] += len(trips)
    entry_start, entry_link = _cut_segments(
        routes, stretches, segment_start, sample_route, len(first_route_units)
    )
    fixed_units, fixed_flow = first_route_units.copy(), np.empty(len(first_route_units))
    for segment, moving in enumerate(segment_units):
        if moving:
            for entry in span(entry_start, segment):
                fixed_units[entry_link[entry]] -= moving
    for link in range(len(fixed_flow)):
        fixed_flow[link] = fixed_units[link] * unit
    return Bundles(segment_start, entry_start, entry_link, demand, segment_share, fixed_flow), rival_segment


@inlined
def _scramble(value: Any) -> Any:
    value = (value ^ (value >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)
    value = (value ^ (value >> np.uint64(29))) * np.uint64(0xD6E8FEB86659FD93)
    return value ^ (value >> np.uint64(32))


@kernel
def _match_pairs(rival_start: Ints, key: Array) -> tuple[Ints, Ints, Ints]:
    """Each rival's segment, each bundle's first segment, and one rival that contains each segment.

    With n routes, n × key − Σ keys does not depend on the links common to them all, so it names a segment
    without a look at any link. Two different bundles get the same name with probability about 2⁻⁶⁴.
    """
    contests = len(rival_start) - 1
    slots = 2
    while slots < 2 * contests:
        slots *= 2
    slot_bundle = np.full(slots, -1, np.int32)
    bundle_name = np.empty(contests, np.uint64)
    segment_start = np.empty(contests + 1, np.int64)
    sample, rival_segment = np.empty(rival_start[-1], np.int64), np.empty(rival_start[-1], np.int32)
    bundles = segment_start[0] = 0
    for contest in range(contests):
        count = np.uint64(rival_start[contest + 1] - rival_start[contest])
        total = name = np.uint64(0)
        for rival in span(rival_start, contest):
            total += key[rival]
        for rival in span(rival_start, contest):
            name += _scramble(count * key[rival] - total)
        slot = np.int64(name >> np.uint64(1)) & (slots - 1)
        while slot_bundle[slot] >= 0 and bundle_name[slot_bundle[slot]] != name:
            slot = (slot + 1) & (slots - 1)
        is_new = slot_bundle[slot] < 0
        if is_new:
            slot_bundle[slot], bundle_name[bundles] = bundles, name
            segment_start[bundles + 1] = segment_start[bundles] + np.int64(count)
            bundles += 1
        for rival in span(rival_start, contest):
            segment = segment_start[slot_bundle[slot]]
            for other in span(rival_start, contest):
                segment += count * key[other] - total < count * key[rival] - total
            rival_segment[rival] = segment
            if is_new:
                sample[segment] = rival
    return rival_segment, segment_start[: bundles + 1].copy(), sample


@kernel
def _pool_demand(
    routes: Routes, rival_segment: Ints, segment_start: Ints, share: Floats, trips: Floats, units: Ints
) -> tuple[Floats, Floats, Ints]:
    """Each bundle's demand, each segment's share, and the units of the pairs whose first route has it."""
    flow = np.zeros(segment_start[-1])
    segment_units = np.zeros(segment_start[-1], np.int64)
    segment_trips = np.zeros(segment_start[-1])  # demand free of the shares' rounding restores exactly
    for contest, pair in enumerate(routes.contested):
        # The floor keeps the shares of a bundle without trips defined.
        first, pair_trips = rival_segment[routes.rival_start[contest]], max(trips[pair], 1e-100)
        segment_units[first] += units[pair]
        segment_trips[first] += pair_trips
        for rival in span(routes.rival_start, contest):
            flow[rival_segment[rival]] += pair_trips * share[rival]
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
    routes: Routes, stretches: Stretches, segment_start: Ints, sample_route: Ints, link_count: int
) -> tuple[Ints, Ints]:
    """Each segment's links. Stretches common to a bundle's routes are passed over whole."""
    parts, offset, length = routes.parts, routes.offset, routes.length
    start, link = stretches.start, stretches.link
    most = 0
    for route in sample_route:
        for part in parts_of(offset, length, route):
            most += start[parts[part] + 1] - start[parts[part]]
    entry_link = np.empty(most, np.uint32)  # the pages that stay unwritten take no memory
    entry_start = np.zeros(len(sample_route) + 1, np.int64)
    stretch_uses, link_uses = np.zeros(len(stretches.key), np.uint32), np.zeros(link_count, np.uint32)
    for bundle in range(len(segment_start) - 1):
        # Counts from earlier bundles are at most `base`, so nothing needs clearing.
        base, common = segment_start[bundle], segment_start[bundle + 1]
        for segment in span(segment_start, bundle):
            for part in parts_of(offset, length, sample_route[segment]):
                stretch_uses[parts[part]] = max(stretch_uses[parts[part]], base) + 1
        filled = kept = read = entry_start[base]
        for segment in range(base, common):
            for part in parts_of(offset, length, sample_route[segment]):
                if stretch_uses[parts[part]] != common:
                    for entry in span(start, parts[part]):
                        entry_link[np.uint64(filled)] = link[entry]
                        link_uses[link[entry]] = max(link_uses[link[entry]], base) + 1
                        filled += 1
            entry_start[segment + 1] = filled
        for segment in range(base, common):
            for entry in range(np.uint64(read), np.uint64(entry_start[segment + 1])):
                entry_link[np.uint64(kept)] = candidate = entry_link[entry]
                kept += link_uses[candidate] != common
            read, entry_start[segment + 1] = entry_start[segment + 1], kept
    return entry_start, entry_link[: entry_start[-1]]
