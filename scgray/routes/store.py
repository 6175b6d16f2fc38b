"""The routes of many pairs, laid out so that a round's work is on the pairs that move."""

from typing import Any, NamedTuple

import numpy as np

from scgray.model.arrays import Array, Floats, Ints
from scgray.routes.compiled import grown, inlined, kernel, span
from scgray.routes.stretches import Stretches, add_onto_links


class Routes(NamedTuple):
    """A pair with one route keeps it under its own number, where it is not touched again.

    A pair with several is a contest, and they are its rivals. Rival r is route pair count + r, and the route
    under a contested pair's own number is empty. The arrays by route may have spare room at their end.
    """

    contested: Ints  # [contest] its pair, ascending
    rival_start: Ints  # [contest + 1]
    key: Array  # [route] the sum, modulo 2⁶⁴, of its links' random keys
    offset: Ints  # [route] where it starts in `parts`
    length: Ints  # [route] its number of parts
    parts: Ints  # stretches, from each route's destination back; uint32; also holds those of dropped routes


class Shortest(NamedTuple):
    """What a search says of each pair."""

    cost: Floats  # [pair] infinite if there is no route
    key: Array  # [pair] of its shortest route, or of a known one that is as good
    length: Ints  # [pair] parts in the route if it is new to the pair, else 0


def no_routes(pairs: int) -> Routes:
    key, offset, length = np.zeros(pairs, np.uint64), np.zeros(pairs, np.int64), np.zeros(pairs, np.int32)
    return Routes(np.empty(0, np.int64), np.zeros(1, np.int64), key, offset, length, np.empty(0, np.uint32))


@inlined
def parts_of(offset: Ints, length: Ints, route: Any) -> Any:
    return range(np.uint64(offset[route]), np.uint64(offset[route] + length[route]))


@kernel
def renewed(
    routes: Routes,
    stretches: Stretches,
    share: Floats,
    shortest: Shortest,
    new_offset: int,
    drop_below: float,
    least_share: float,
    keeping_units: float,
    units: Ints,
    first_route_units: Ints,
) -> tuple[Routes, Floats]:
    """The renewed routes, which reuse the old ones' arrays, and the rivals' shares.

    The new routes' parts are in place from `new_offset` on. A pair of `keeping_units` or more drops no route.
    Keeps `first_route_units` up to date.
    """
    old_contested, old_start, key, offset, length, parts = routes
    pairs, most = len(units), len(share)
    for parts_in_new in shortest.length:
        most += 2 * (parts_in_new > 0)
    contested, start = np.empty(most // 2, np.int64), np.empty(most // 2 + 1, np.int64)
    rival_key, rival_share = np.empty(most, np.uint64), np.empty(most)
    rival_offset, rival_length = np.empty(most, np.int64), np.empty(most, np.int32)
    moved_units = np.zeros(len(stretches.key), np.int64)
    old_contests = contests = filled = start[0] = 0
    for pair in range(pairs):
        if old_contests < len(old_contested) and old_contested[old_contests] == pair:
            old, old_end = pairs + old_start[old_contests], pairs + old_start[old_contests + 1]
            old_contests += 1
        elif shortest.length[pair]:
            old, old_end = pair, pair + (length[pair] > 0)
        else:
            continue
        first, total = filled, 0.0
        for route in range(old, old_end):
            route_share = share[route - pairs] if route >= pairs else 1.0
            is_shortest = key[route] == shortest.key[pair]
            if is_shortest or route_share > drop_below or units[pair] >= keeping_units:
                rival_key[filled], rival_offset[filled] = key[route], offset[route]
                rival_length[filled] = length[route]
                rival_share[filled] = max(route_share, least_share) if is_shortest else route_share
                total += rival_share[filled]
                filled += 1
        if shortest.length[pair]:
            rival_key[filled], rival_offset[filled] = shortest.key[pair], new_offset
            rival_length[filled] = shortest.length[pair]
            rival_share[filled] = least_share if total > 0 else 1.0
            total += rival_share[filled]
            new_offset += shortest.length[pair]
            filled += 1
        if old == old_end or key[old] != rival_key[first]:
            for part in parts_of(offset, length, old):
                moved_units[parts[part]] -= units[pair]
            for part in parts_of(rival_offset, rival_length, first):
                moved_units[parts[part]] += units[pair]
        if filled == first + 1:
            key[pair], offset[pair], length[pair] = rival_key[first], rival_offset[first], rival_length[first]
            filled = first
            continue
        for rival in range(first, filled):
            rival_share[rival] /= total
        length[pair], contested[contests], start[contests + 1] = 0, pair, filled
        contests += 1
    add_onto_links(stretches, moved_units, first_route_units)
    size = pairs + filled
    if size > len(key):
        key, offset, length = grown(key, size), grown(offset, size), grown(length, size)
    for rival in range(filled):
        route = pairs + rival
        key[route], offset[route], length[route] = rival_key[rival], rival_offset[rival], rival_length[rival]
    return Routes(contested[:contests], start[: contests + 1], key, offset, length, parts), rival_share[
        :filled
    ]


@kernel
def along_routes(routes: Routes, count: int, stretch_value: Array) -> Array:
    """[route] the sum of its stretches' values, for the first `count`."""
    sums = np.zeros(count, stretch_value.dtype)
    for route in range(count):
        total = sums[route]
        for part in parts_of(routes.offset, routes.length, route):
            total += stretch_value[routes.parts[part]]
        sums[route] = total
    return sums


@kernel
def load_routes(routes: Routes, stretches: Stretches, route_value: Array, link_count: int) -> Array:
    """[link] the sum of the values of the routes that use it."""
    by_stretch = np.zeros(len(stretches.key), route_value.dtype)
    for route, value in enumerate(route_value):
        if value != 0:
            for part in parts_of(routes.offset, routes.length, route):
                by_stretch[routes.parts[part]] += value
    by_link = np.zeros(link_count, route_value.dtype)
    add_onto_links(stretches, by_stretch, by_link)
    return by_link


@kernel
def pack(routes: Routes, count: int, packed: Ints) -> None:
    """Copy the parts of the first `count` routes end to end into `packed`, and point the offsets there."""
    filled = 0
    for route in range(count):
        first = filled
        for part in parts_of(routes.offset, routes.length, route):
            packed[np.uint64(filled)] = routes.parts[part]
            filled += 1
        routes.offset[route] = first


@kernel
def spell_out(routes: Routes, stretches: Stretches, chosen: Ints, links: Ints) -> None:
    """Write the chosen routes' links end to end."""
    filled = 0
    for route in chosen:
        for part in parts_of(routes.offset, routes.length, route):
            for entry in span(stretches.start, routes.parts[part]):
                links[np.uint64(filled)] = stretches.link[entry]
                filled += 1
