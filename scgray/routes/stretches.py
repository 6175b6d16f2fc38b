"""Stretches: runs of links that many routes have in common, each stored once.

A tree search finds a route as a few arcs of the hierarchy, and the same arcs serve millions of routes. So a
route is kept as the stretches that its arcs stood for, and is seldom spelt out link by link.
"""

from typing import Any, NamedTuple

import numpy as np

from scgray.model.arrays import Array, Floats, Ints
from scgray.routes.compiled import grown, inlined, kernel, span
from scgray.routes.hierarchy import ArcCosts, unpack


class Stretches(NamedTuple):
    """The first are the single links, under their own numbers: class × link count + link."""

    start: Ints  # [stretch + 1]
    link: Ints  # [entry] from each stretch's end back, uint32
    key: Array  # [stretch] the sum, modulo 2⁶⁴, of its links' random keys


def single_links(link_key: Array) -> Stretches:
    return Stretches(np.arange(len(link_key) + 1), np.arange(len(link_key), dtype=np.uint32), link_key)


@kernel
def summable(values: Floats) -> Array:
    """The values as real + imaginary parts, whose sums do not depend on the order of adding.

    The real parts lie on a grid so coarse that none of their sums rounds, and the remainders have too few digits
    to round. So no result depends on how a route is cut into stretches, which a restored table does not recall.
    """
    bound = 0.0
    for value in values:
        bound += 4 * abs(value) if abs(value) < 1e290 else 0.0
    parts = np.empty(len(values), np.complex128)
    for index, value in enumerate(values):
        coarse = (value + bound) - bound
        parts[index] = complex(coarse, value - coarse if abs(value) < 1e290 else 0.0)
    return parts


@kernel
def along_stretches(stretches: Stretches, link_value: Array) -> Array:
    """[stretch] the sum of its links' values."""
    sums = np.zeros(len(stretches.key), link_value.dtype)
    for stretch in range(len(sums)):
        total = sums[stretch]
        for entry in span(stretches.start, stretch):
            total += link_value[stretches.link[entry]]
        sums[stretch] = total
    return sums


@kernel
def add_onto_links(stretches: Stretches, stretch_value: Array, link_total: Array) -> None:
    """The transpose of `along_stretches`."""
    for stretch, value in enumerate(stretch_value):
        if value != 0:
            for entry in span(stretches.start, stretch):
                link_total[stretches.link[entry]] += value


@kernel
def adopt(
    stretches: Stretches, arcs: ArcCosts, steps: Ints, first_link: int, link_count: int, parts: Ints
) -> Stretches:
    """Write each step's stretch into `parts`. Returns the stretches with the missing ones added.

    Steps are those of `NewRoutes`, for the class whose `link_count` links are numbered from `first_link`.
    """
    arc_count, known = len(arcs.cost), len(stretches.key)
    stretch_of = np.full(arc_count + link_count, -1, np.int32)
    for step in steps:
        stretch_of[step] = 0
    slots = _slots_by_key(stretches.key, known + min(len(steps), arc_count))
    key = grown(stretches.key, known + min(len(steps), arc_count))
    missing, count, entries = np.empty(arc_count, np.int64), known, len(stretches.link)
    for arc in range(arc_count):
        if stretch_of[arc] == 0:
            slot = _slot(slots, key, arcs.key[arc])
            if slots[slot] < 0:
                slots[slot], key[count], missing[count - known] = count, arcs.key[arc], arc
                count, entries = count + 1, entries + arcs.length[arc]
            stretch_of[arc] = slots[slot]
    for own in range(link_count):
        stretch_of[arc_count + own] = first_link + own
    for index, step in enumerate(steps):
        parts[index] = stretch_of[step]
    if count == known:
        return stretches
    start, link = grown(stretches.start, count + 1), grown(stretches.link, entries)
    stack = np.empty(arc_count + 1, np.int32)
    for stretch in range(known, count):
        start[stretch + 1] = start[stretch] + arcs.length[missing[stretch - known]]
        unpack(arcs.parts, missing[stretch - known], stack, link, start[stretch])
    for entry in range(start[known], entries):
        link[entry] += first_link
    return Stretches(start[: count + 1], link[:entries], key[:count])


@kernel
def _slots_by_key(key: Array, most: int) -> Ints:
    """A hash table of the stretches, with room for `most`."""
    size = 2
    while size < 2 * most:
        size *= 2
    slots = np.full(size, -1, np.int32)
    for stretch in range(len(key)):
        slots[_slot(slots, key, key[stretch])] = stretch
    return slots


@inlined
def _slot(slots: Ints, key: Array, wanted: Any) -> Any:
    mask = np.uint64(len(slots) - 1)
    slot = wanted & mask
    while slots[slot] >= 0 and key[np.uint32(slots[slot])] != wanted:
        slot = (slot + np.uint64(1)) & mask
    return slot


@kernel
def drop_unused(stretches: Stretches, parts: Ints, link_count: int) -> Stretches:
    """The single links and the stretches in `parts`, which is renumbered to match."""
    used = np.zeros(len(stretches.key), np.bool_)
    for stretch in parts:
        used[stretch] = True
    start, link, key = stretches.start.copy(), stretches.link.copy(), stretches.key.copy()
    number, count = np.empty(len(used), np.uint32), 0
    for stretch in range(len(used)):
        if used[stretch] or stretch < link_count:
            filled = start[count]
            for entry in span(stretches.start, stretch):
                link[filled] = stretches.link[entry]
                filled += 1
            number[stretch], key[count], start[count + 1] = count, stretches.key[stretch], filled
            count += 1
    for index in range(len(parts)):
        parts[index] = number[parts[index]]
    return Stretches(start[: count + 1], link[: start[count]], key[:count])
