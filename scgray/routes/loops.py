"""Loops: the places where two routes part and meet again.

Two routes that are both shortest cost the same round each of their loops, so flow can move round each by itself.
A region's routes differ in many combinations of few loops.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scgray.model.arrays import Array, Ints
from scgray.model.network import Network
from scgray.routes.bundles import Bundles
from scgray.routes.compiled import grown, kernel, span, starts_of

_USED_SHARE = 1e-10


class Differences(NamedTuple):
    """Each row lists the links that only one route has, then those of the other, from the destination back."""

    start: Ints  # [2 × row + 1]
    link: Ints  # [entry] class × link count + link


def join_differences(parts: Sequence[Differences]) -> Differences:
    start = starts_of(np.concatenate([np.diff(part.start) for part in parts]))
    return Differences(start, np.concatenate([part.link for part in parts]))


def distinct_loops(rows: Differences, link_key: Array, network: Network) -> Differences:
    """Cut differences of routes into their loops, and list each loop once."""
    node_key = np.random.default_rng(0).integers(0, 2**62, network.node_count)
    rise = node_key[network.head] - node_key[network.tail]
    return Differences(*_cut(*rows, link_key, network.tail.astype(np.int64), rise))


@kernel
def used_differences(bundles: Bundles, link_key: Ints) -> Differences:
    """The distinct differences between each bundle's main segment and its other used ones."""
    entry_start, entry_link, share = bundles.entry_start, bundles.entry_link, bundles.share
    key = np.zeros(len(share), np.uint64)
    for segment in range(len(share)):
        for entry in span(entry_start, segment):
            key[segment] += link_key[entry_link[entry]]
    start, links = np.zeros(2 * len(share) + 1, np.int64), np.empty(len(entry_link), np.uint32)
    on_other = np.zeros(len(link_key), np.bool_)
    seen = {np.uint64(0)}
    halves = filled = 0
    for bundle in range(len(bundles.demand)):
        first, last = bundles.segment_start[bundle], bundles.segment_start[bundle + 1]
        main = first + np.argmax(share[first:last])
        for segment in range(first, last):
            name = min(key[segment] - key[main], key[main] - key[segment])
            if share[segment] <= _USED_SHARE or name in seen:
                continue
            seen.add(name)
            for own, other in ((segment, main), (main, segment)):
                if filled + entry_start[own + 1] - entry_start[own] > len(links):
                    links = grown(links, filled + entry_start[own + 1] - entry_start[own])
                for entry in span(entry_start, other):
                    on_other[entry_link[entry]] = True
                for entry in span(entry_start, own):
                    if not on_other[entry_link[entry]]:
                        links[filled] = entry_link[entry]
                        filled += 1
                for entry in span(entry_start, other):
                    on_other[entry_link[entry]] = False
                halves += 1
                start[halves] = filled
    return Differences(start[: halves + 1], links[:filled])


@kernel
def _cut(start: Ints, link: Ints, link_key: Array, tail: Ints, rise: Ints) -> tuple[Ints, Ints]:
    """Two runs of links form a loop if they rise alike, on random heights of the nodes."""
    loop_start, loop_link = np.zeros(len(link) + 1, np.int64), np.empty_like(link)
    links, seen, halves = len(tail), {np.uint64(0)}, 0
    # Where the other route last left each node, and its rise up to there.
    left_at, balance_at = np.full(tail.max() + 1, -1, np.int64), np.zeros(tail.max() + 1, np.int64)
    for half in range(0, len(start) - 1, 2):
        own, other, end = start[half], start[half + 1], start[half + 2]
        balance = 0
        for entry in range(other, end):
            road = link[entry] % links
            balance += rise[road]
            left_at[tail[road]], balance_at[tail[road]] = entry, balance
        balance = 0
        for entry in range(own, start[half + 1]):
            road = link[entry] % links
            balance += rise[road]
            if entry + 1 == start[half + 1]:
                other_end = end
            elif other <= left_at[tail[road]] < end - 1 and balance_at[tail[road]] == balance:
                other_end = left_at[tail[road]] + 1
            else:
                continue
            name = np.uint64(0)
            for member in range(own, entry + 1):
                name += link_key[link[member]]
            for member in range(other, other_end):
                name -= link_key[link[member]]
            name = min(name, np.uint64(0) - name)
            if name not in seen:
                seen.add(name)
                for first, last in ((own, entry + 1), (other, other_end)):
                    for member in range(first, last):
                        loop_link[loop_start[halves] + member - first] = link[member]
                    loop_start[halves + 1] = loop_start[halves] + last - first
                    halves += 1
            own, other = entry + 1, other_end
    return loop_start[: halves + 1], loop_link[: loop_start[halves]]
