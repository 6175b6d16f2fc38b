"""The CPU engine: fused, threaded ILD kernels on bundles.

A loading first goes along the segments, then along the links. Every sum belongs to one thread, so results do not
depend on how many there are.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numba
import numpy as np

from scgray.engine.ild.compiled_links import CompiledLinks
from scgray.engine.ild.dynamic import FormulaLinks, Links
from scgray.model.arrays import Floats, Ints
from scgray.model.costs import Controls, LinkCosts
from scgray.routes.bundles import Bundles, segments_by_link
from scgray.routes.compiled import inlined, kernel, span, threaded_kernel
from scgray.routes.route_set import RouteSet

_ENTRIES_PER_THREAD = 6000  # fewer do not repay a thread's start


class NumbaBackend:
    def __init__(self, costs: LinkCosts) -> None:
        self._costs = costs
        self._work: Work | None = None

    def array(self, values: Floats) -> Floats:
        return np.array(values, np.float64)

    def numpy(self, values: Floats) -> Floats:
        return values

    def loading(self, routes: RouteSet) -> "NumbaLoading":
        bundles = routes.bundles
        if self._work is None or self._work.entry_link is not bundles.entry_link:
            self._work = _work(bundles)
        with np.errstate(divide="ignore"):
            return NumbaLoading(self._work, np.log(bundles.share), bundles.fixed_flow)

    def links(self, controls: Controls) -> Links:
        costs = self._costs
        if costs.custom_delay is not None or costs.autonomy_gain or controls.capacity.ndim > 1:
            return FormulaLinks(costs, controls)
        return CompiledLinks(costs, controls)


class Work(NamedTuple):
    """Bundles indexed both ways. The first four are those of `Bundles`; threads take no nested tuple."""

    segment_start: Ints
    entry_start: Ints
    entry_link: Ints
    demand: Floats
    link: Ints  # [contested link] class × link count + link
    link_start: Ints  # [contested link + 1]
    link_segment: Ints  # [entry] the segments that use each
    value: Floats  # [segment] scratch


def _work(bundles: Bundles) -> Work:
    link_start, link_segment = segments_by_link(bundles)
    contested = np.flatnonzero(np.diff(link_start)).astype(np.uint32)
    starts = np.append(link_start[contested], link_start[-1])
    return Work(*bundles[:4], contested, starts, link_segment, np.empty(len(bundles.share)))


@dataclass(frozen=True)
class NumbaLoading:
    work: Work
    log_share: Floats  # [segment] log p⁰
    fixed_flow: Floats

    def load(self, cumulative: Floats) -> tuple[Floats, Floats]:
        if cumulative.ndim == 2:
            share = self.log_share.copy()
            return self._sum(True, share, cumulative, self.fixed_flow.copy()), share
        flows, shares = zip(*map(self.load, cumulative), strict=True)
        return np.array(flows), np.array(shares)

    def jacobian(self, share: Floats, vector: Floats) -> Floats:
        return self._sum(False, share, vector, np.zeros(vector.size))

    def excess(self, share: Floats, cost: Floats) -> Floats:
        if cost.ndim == 2:
            return np.full((1, 1), _excess(self.work, share, cost.ravel()))
        return np.array(list(map(self.excess, share, cost)))

    def _sum(self, loading: bool, share: Floats, vector: Floats, total: Floats) -> Floats:
        threads = len(self.work.entry_link) // _ENTRIES_PER_THREAD
        if threads > 1 and (threads := min(threads, numba.get_num_threads())) > 1:
            _add_on_threads(self.work, loading, share, vector.ravel(), total, threads)
        else:
            _add(self.work, loading, share, vector.ravel(), total)
        return total.reshape(vector.shape)


@kernel
def _add(work: Work, loading: bool, share: Floats, vector: Floats, total: Floats) -> None:
    """Add to `total` the flow at V = vector, turning `share` from log p⁰ into p; or else J·vector at `share`."""
    _along_segments(work, loading, share, vector, np.int64(0), 1)
    _onto_links(work, total, np.int64(0), 1)


@threaded_kernel
def _add_on_threads(
    work: Work, loading: bool, share: Floats, vector: Floats, total: Floats, threads: int
) -> None:
    for part in numba.prange(threads):
        _along_segments(work, loading, share, vector, np.int64(part), threads)
    for part in numba.prange(threads):
        _onto_links(work, total, np.int64(part), threads)


@kernel
def _cut(starts: Ints, part: int, parts: int) -> int:
    """The first item of a part, when the items are cut into parts with equally many entries."""
    if part == parts:
        return len(starts) - 1
    return int(np.searchsorted(starts, starts[-1] * part // parts))


@kernel
def _along_segments(work: Work, loading: bool, share: Floats, vector: Floats, part: Any, parts: int) -> None:
    segment_start, value = work.segment_start, work.value
    first = np.searchsorted(segment_start, _cut(work.entry_start, part, parts))
    last = np.searchsorted(segment_start, _cut(work.entry_start, part + 1, parts))
    for segment in range(np.uint64(segment_start[first]), np.uint64(segment_start[last])):
        value[segment] = _row_sum(work.entry_start, work.entry_link, segment, vector)
    for bundle in range(first, last):
        if loading:
            best, weight = -np.inf, 0.0
            for segment in span(segment_start, bundle):
                share[segment] -= value[segment]
                best = max(best, share[segment])
            for segment in span(segment_start, bundle):
                share[segment] = np.exp(share[segment] - best)
                weight += share[segment]
            for segment in span(segment_start, bundle):
                share[segment] /= weight
                value[segment] = work.demand[bundle] * share[segment]
        else:
            mean = 0.0
            for segment in span(segment_start, bundle):
                mean += share[segment] * value[segment]
            for segment in span(segment_start, bundle):
                value[segment] = work.demand[bundle] * share[segment] * (mean - value[segment])


@kernel
def _onto_links(work: Work, total: Floats, part: Any, parts: int) -> None:
    link_start = work.link_start
    for link in range(np.uint64(_cut(link_start, part, parts)), np.uint64(_cut(link_start, part + 1, parts))):
        total[work.link[link]] += _row_sum(link_start, work.link_segment, link, work.value)


@inlined
def _row_sum(starts: Ints, columns: Ints, row: Any, values: Floats) -> float:
    total = 0.0
    for entry in span(starts, row):
        total += values[columns[entry]]
    return total


@kernel
def _excess(work: Work, share: Floats, link_cost: Floats) -> float:
    total = 0.0
    for bundle in range(len(work.demand)):
        least, mean = np.inf, 0.0
        for segment in span(work.segment_start, bundle):
            segment_cost = _row_sum(work.entry_start, work.entry_link, segment, link_cost)
            least = min(least, segment_cost)
            mean += share[segment] * segment_cost
        total += work.demand[bundle] * (mean - least)
    return total
