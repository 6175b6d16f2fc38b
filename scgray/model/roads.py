"""The roads as a graph of their own, on which a cordon is drawn."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from scgray.model.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Roads:
    """Roads that are one connected piece, whatever their directions. Their nodes are numbered from 0.

    A cordon is an `inside` [node] such that it and the outside are each one piece. Its gates are the roads into it.
    """

    nodes: Ints  # [node] its number in the network
    tail: Ints  # [road]
    head: Ints  # [road]
    time: Floats  # [road] at free flow

    def gates(self, inside: Bools) -> Bools:
        return inside[self.head] & ~inside[self.tail]

    def border(self, inside: Bools) -> Ints:
        """The nodes, on either side, with a road to the other."""
        crossing = inside[self.head] != inside[self.tail]
        return np.union1d(self.tail[crossing], self.head[crossing])

    def graph(self, roads: Bools | slice = slice(None)) -> sparse.csr_array:
        """With their times, none of which is 0."""
        ends = self.tail[roads], self.head[roads]
        return sparse.csr_array((self.time[roads] + 1e-9, ends), (len(self.nodes),) * 2)

    def nearest(self, node: int, free: list[bool], most: float = np.inf) -> list[int]:
        """The `free` nodes that join it, breadth first, which are then free no longer.

        On a city's roads that takes less time than SciPy's checks of a graph do.
        """
        found, free[node], neighbours = [node], False, self._neighbours
        for reached in found:
            if len(found) >= most:
                break
            for other in neighbours[reached]:
                if free[other]:
                    free[other] = False
                    found.append(other)
        return found

    def piece(self, among: Bools, holding: Bools | None = None) -> Bools | None:
        """The piece of `among` with all the nodes `holding`, if there is one. Where they are none, the largest."""
        holding = np.zeros_like(among) if holding is None else holding
        free, found = among.tolist(), np.zeros_like(among)
        starts = np.flatnonzero(holding & among)[:1] if holding.any() else np.flatnonzero(among)
        found[max((self.nearest(at, free) for at in starts.tolist() if free[at]), key=len, default=[])] = True
        return found if found.any() and found[holding].all() else None

    def cordon_near(self, nodes: Bools, around: Bools) -> Bools | None:
        """The main piece of these nodes, with the pockets that it encloses."""
        inside = self.piece(nodes | around, around)
        outside = None if inside is None else self.piece(~inside)
        return None if outside is None else ~outside

    def cordon_of(self, gates: Bools, around: Bools) -> Bools | None:
        """A cordon with just these gates, if there is one.

        A one-way road out leaves open which side its nodes are on, so this backtracks over those nodes.
        """
        free, count = self.graph(~gates), len(self.nodes)
        entered, left = (np.bincount(end[gates], minlength=count) > 0 for end in (self.head, self.tail))
        trials = [(around | entered, left)] if gates.any() else []
        while trials:
            inside, outside = trials.pop()
            inside, outside = _reached(free.T, inside), _reached(free, outside)
            most_inside, most_outside = self.piece(~outside, inside), self.piece(~inside, outside)
            if most_inside is None or most_outside is None or not (most_inside | most_outside).all():
                continue
            if (most_outside | inside).all() and self.piece(inside, inside) is not None:
                return inside
            if (~most_outside & ~inside).any() or (~most_inside & ~outside).any():
                trials.append((~most_outside, ~most_inside))
            else:
                node = np.arange(count) == np.argmax(~inside & ~outside)
                trials += [(inside | node, outside), (inside, outside | node)]
        return None

    @cached_property
    def _neighbours(self) -> list[list[int]]:
        return list((self.graph() + self.graph().T).tolil().rows)


def _reached(graph: sparse.sparray, sources: Bools) -> Bools:
    return np.isfinite(csgraph.dijkstra(graph, indices=np.flatnonzero(sources), min_only=True))
