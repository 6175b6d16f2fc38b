"""The CPU engine: fused, threaded ILD kernels on bundles."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numba
import numpy as np

from scgray.engine.ild import FormulaLinks, Links
from scgray.engine.link_kernels import (
    FREE_FLOW_TIME,
    PER_CAPACITY,
    POWER,
    B,
    LinkTable,
    factor_and_slope,
    link_table,
)
from scgray.model.arrays import Floats, Ints
from scgray.model.costs import Controls, LinkCosts
from scgray.model.delay import LEAST_SATURATION
from scgray.routes.bundles import Bundles
from scgray.routes.compiled import arithmetic_kernel, inlined, kernel, span, threaded_kernel
from scgray.routes.route_set import RouteSet


class NumbaBackend:
    def __init__(self, costs: LinkCosts) -> None:
        self._costs = costs

    def array(self, values: Floats) -> Floats:
        return np.array(values, np.float64)

    def numpy(self, values: Floats) -> Floats:
        return values

    def loading(self, routes: RouteSet) -> "NumbaLoading":
        return NumbaLoading(_chunked(routes.bundles))

    def links(self, controls: Controls) -> Links:
        costs = self._costs
        if costs.custom_delay is not None or costs.autonomy_gain or controls.capacity.ndim > 1:
            return FormulaLinks(costs, controls)
        return CompiledLinks(link_table(costs, controls), costs.value_of_time.flatten())


class Chunks(NamedTuple):
    """Bundles cut into chunks of equal work. The cut ignores the thread count, so results do too."""

    segment_start: Ints  # this and the next four as in `Bundles`; threads take no nested tuple
    entry_start: Ints
    entry_link: Ints
    demand: Floats
    fixed_flow: Floats
    log_share: Floats  # [segment] log p⁰
    bundle_start: Ints  # [chunk + 1]
    partial: Floats  # [chunk, class × link count + link] scratch for each chunk's sum


def _chunked(bundles: Bundles) -> Chunks:
    entries, size = len(bundles.entry_link), len(bundles.fixed_flow)
    # Every chunk costs a link vector to clear and add, however little work it has.
    most = min(entries / max(6000, 2 * size), 2 * np.sqrt(entries / size))
    count = 2 ** int(np.log2(np.clip(most, 1, 64)))
    work_before = bundles.entry_start[bundles.segment_start]
    cuts = np.searchsorted(work_before, np.linspace(0, entries, count + 1))
    with np.errstate(divide="ignore"):
        log_share = np.log(bundles.share)
    return Chunks(*bundles[:4], bundles.fixed_flow, log_share, cuts, np.empty((count, size)))


@dataclass(frozen=True)
class NumbaLoading:
    chunks: Chunks

    def load(self, cumulative: Floats) -> tuple[Floats, Floats]:
        if cumulative.ndim == 2:
            share = np.empty(len(self.chunks.log_share))
            return self._sum(True, share, cumulative, self.chunks.fixed_flow.copy()), share
        flows, shares = zip(*map(self.load, cumulative), strict=True)
        return np.array(flows), np.array(shares)

    def jacobian(self, share: Floats, vector: Floats) -> Floats:
        return self._sum(False, share, vector, np.zeros(vector.size))

    def excess(self, share: Floats, cost: Floats) -> Floats:
        if cost.ndim == 2:
            return np.full((1, 1), excess(self.chunks, share, cost))
        return np.array(list(map(self.excess, share, cost)))

    def _sum(self, loading: bool, share: Floats, vector: Floats, total: Floats) -> Floats:
        if len(self.chunks.partial) == 1:
            _add_chunk(self.chunks, 0, loading, share, vector.ravel(), total)
        else:
            _fill_partials(self.chunks, loading, share, vector.ravel())
            total += self.chunks.partial.sum(0)
        return total.reshape(vector.shape)


@dataclass(frozen=True)
class CompiledLinks:
    table: LinkTable
    value_of_time: Floats  # [class]

    def cost(self, flow: Floats) -> Floats:
        return link_cost(self.table, flow)

    def pull_back(self, flow: Floats, weight: Floats, scale: float, total: Controls) -> Floats:
        return pull_back(self.table, self.value_of_time, flow, weight, scale, total)


@threaded_kernel
def _fill_partials(chunks: Chunks, loading: bool, share: Floats, vector: Floats) -> None:
    for chunk in numba.prange(len(chunks.partial)):
        _fill_partial(chunks, np.int64(chunk), loading, share, vector)


@kernel
def _fill_partial(chunks: Chunks, chunk: Any, loading: bool, share: Floats, vector: Floats) -> None:
    partial = chunks.partial[chunk]
    partial.fill(0.0)
    _add_chunk(chunks, chunk, loading, share, vector, partial)


@kernel
def _add_chunk(
    chunks: Chunks, chunk: int, loading: bool, share: Floats, vector: Floats, total: Floats
) -> None:
    """Add one chunk's flow at V = vector (filling `share`), or its part of J·vector, to `total`."""
    segment_start, entry_start, entry_link = chunks.segment_start, chunks.entry_start, chunks.entry_link
    first, last = chunks.bundle_start[chunk], chunks.bundle_start[chunk + 1]
    base = np.uint64(segment_start[first])
    value = np.empty(segment_start[last] - segment_start[first])
    for segment in range(base, np.uint64(segment_start[last])):
        value[segment - base] = _segment_sum(entry_start, entry_link, segment, vector)
    for bundle in range(first, last):
        if loading:
            best, weight = -np.inf, 0.0
            for segment in span(segment_start, bundle):
                value[segment - base] = chunks.log_share[segment] - value[segment - base]
                best = max(best, value[segment - base])
            for segment in span(segment_start, bundle):
                share[segment] = np.exp(value[segment - base] - best)
                weight += share[segment]
            for segment in span(segment_start, bundle):
                share[segment] /= weight
                value[segment - base] = chunks.demand[bundle] * share[segment]
        else:
            mean = 0.0
            for segment in span(segment_start, bundle):
                mean += share[segment] * value[segment - base]
            for segment in span(segment_start, bundle):
                value[segment - base] = (
                    chunks.demand[bundle] * share[segment] * (mean - value[segment - base])
                )
    for segment in range(base, np.uint64(segment_start[last])):
        added = value[segment - base]
        for entry in span(entry_start, segment):
            total[entry_link[entry]] += added


@inlined
def _segment_sum(entry_start: Ints, entry_link: Ints, segment: Any, link_value: Floats) -> float:
    total = 0.0
    for entry in span(entry_start, segment):
        total += link_value[entry_link[entry]]
    return total


@kernel
def excess(chunks: Chunks, share: Floats, cost: Floats) -> float:
    link_cost, total = cost.ravel(), 0.0
    for bundle in range(len(chunks.demand)):
        least, mean = np.inf, 0.0
        for segment in span(chunks.segment_start, bundle):
            segment_cost = _segment_sum(chunks.entry_start, chunks.entry_link, segment, link_cost)
            least = min(least, segment_cost)
            mean += share[segment] * segment_cost
        total += chunks.demand[bundle] * (mean - least)
    return total


@inlined
def _saturation(parameters: Floats, pce: Floats, flow: Floats, link: int) -> float:
    volume = 0.0
    for traveller_class in range(len(pce)):
        volume += pce[traveller_class] * flow[traveller_class, link]
    return volume * parameters[link, PER_CAPACITY] + LEAST_SATURATION


@arithmetic_kernel
def link_cost(table: LinkTable, flow: Floats) -> Floats:
    parameters, cost = table.parameters, table.surcharge.copy()
    for link in range(len(parameters)):
        saturation = _saturation(parameters, table.pce, flow, link)
        factor, _ = factor_and_slope(
            saturation, parameters[link, B], parameters[link, POWER], table.conical, 0.0
        )
        for traveller_class in range(len(cost)):
            cost[traveller_class, link] += parameters[link, FREE_FLOW_TIME] * factor
    return cost


@arithmetic_kernel
def pull_back(
    table: LinkTable, value_of_time: Floats, flow: Floats, weight: Floats, scale: float, total: Controls
) -> Floats:
    parameters, by_flow = table.parameters, np.empty_like(flow)
    per_toll = scale / value_of_time
    for link in range(len(parameters)):
        by_time = 0.0
        for traveller_class in range(len(flow)):
            by_time += scale * weight[traveller_class, link]
            total.toll[traveller_class, link] += weight[traveller_class, link] * per_toll[traveller_class]
        saturation = _saturation(parameters, table.pce, flow, link)
        factor, slope = factor_and_slope(
            saturation, parameters[link, B], parameters[link, POWER], table.conical, 0.0
        )
        by_volume = by_time * parameters[link, FREE_FLOW_TIME] * slope * parameters[link, PER_CAPACITY]
        total.capacity[link] -= by_volume * saturation
        total.free_flow_time[link] += by_time * factor
        for traveller_class in range(len(flow)):
            by_flow[traveller_class, link] = table.pce[traveller_class] * by_volume
    return by_flow
