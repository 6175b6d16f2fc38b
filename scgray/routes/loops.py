"""Loops: the places where two routes part and meet again.

Two routes that are both shortest cost the same round each of their loops, so flow can move round each by itself.
A region's routes differ in many combinations of few loops.
"""

import numpy as np

from scgray.model.arrays import Array, Ints
from scgray.model.network import Network
from scgray.routes.compiled import kernel


def distinct_loops(start: Ints, link: Ints, link_key: Array, network: Network) -> tuple[Ints, Ints]:
    """Cut differences of routes into their loops, and list each loop once, in the same form.

    Difference d has the links of one route from start[2d] on and those of the other from start[2d + 1] on, each
    from the destination back. A link is class × link count + link.
    """
    node_key = np.random.default_rng(0).integers(0, 2**62, network.node_count)
    return _cut(
        start, link, link_key, network.tail.astype(np.int64), node_key[network.head] - node_key[network.tail]
    )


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
