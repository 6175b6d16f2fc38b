"""Routes and their shares as plain arrays, for checkpoints and for moving them between shards."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scgray.model.arrays import Floats, Ints
from scgray.routes.compiled import ragged_index, starts_of


class RouteTable(NamedTuple):
    pair: Ints  # [row] a pair's index among all the pairs of all classes, class by class
    route_count: Ints  # [row]
    share: Floats  # [route]
    length: Ints  # [route]
    links: Ints  # the routes end to end; class × link count + link
    trips: Floats = np.empty(0)  # [pair] in an engine's snapshot, if demand is elastic

    def select(self, pairs: Ints) -> "RouteTable":
        """The rows of these pairs, in their order."""
        if np.array_equal(pairs, self.pair):
            return self
        by_pair = np.argsort(self.pair)
        rows = by_pair[np.searchsorted(self.pair, pairs, sorter=by_pair)]
        routes = ragged_index(starts_of(self.route_count)[rows], self.route_count[rows])
        entries = ragged_index(starts_of(self.length)[routes], self.length[routes])
        return RouteTable(
            pairs, self.route_count[rows], self.share[routes], self.length[routes], self.links[entries]
        )


def join_tables(parts: Sequence[RouteTable]) -> RouteTable:
    return parts[0] if len(parts) == 1 else RouteTable(*map(np.concatenate, zip(*parts, strict=True)))
