"""The inner loop of iGP: Newton shifts of flow between the segments of each bundle."""

from typing import Any, NamedTuple

import numpy as np

from scgray.engine.joint_move import move_together
from scgray.engine.link_kernels import SLOPE, TANGENT_VOLUME, TIME, VOLUME, LinkTable, time_and_slope
from scgray.model.arrays import Floats, Ints
from scgray.routes.bundles import Bundles
from scgray.routes.compiled import inlined, kernel, span

_SWEEPS_OF_THE_WORST = 5
_SWEEPS_TO_HALVE = 10  # the excess cost; any slower is a stall
_ON_THE_TANGENT = 0.01  # of a link's volume: within a sweep, smaller changes spare the delay function


class Swept(NamedTuple):
    share: Floats  # [segment]
    flow: Floats  # [class, link]
    cost: Floats  # [class, link]
    target_gap: float


@kernel
def equilibrate(
    bundles: Bundles, table: LinkTable, target_gap: float, reduction: float, most_sweeps: int
) -> Swept:
    """Sweep until the relative gap among the known routes is at most `target_gap`, or `reduction` × its first value."""
    share = bundles.share.copy()
    flow, cost, state = _load(bundles, share, table)
    every_bundle = np.arange(len(bundles.demand))
    excess, mark = np.zeros(len(every_bundle)), np.zeros(len(state), np.uint8)
    last_share, pushed_share, streak = share.copy(), share.copy(), 0
    earlier_total = np.inf
    for sweep in range(most_sweeps):
        if sweep:
            streak = _carry_on(bundles, share, last_share, pushed_share, streak)
            flow, cost, state = _load(bundles, share, table)
        spent = (flow * cost).sum()
        total = _sweep(bundles, share, table, state, cost.ravel(), mark, every_bundle, excess)
        if sweep == 0:
            target_gap = max(target_gap, reduction * total / (spent + 1e-300))
        if not total > target_gap * spent:
            break
        if sweep % _SWEEPS_TO_HALVE == 0:
            if total > 0.5 * earlier_total:
                move_together(bundles, share, table, state)
                _, cost, state = _load(bundles, share, table)
                last_share, pushed_share = share.copy(), share.copy()
            earlier_total = total
        # A few bundles hold most of the excess cost.
        worst = np.flatnonzero(excess > 0.5 * total / len(excess))
        for _ in range(_SWEEPS_OF_THE_WORST):
            _sweep(bundles, share, table, state, cost.ravel(), mark, worst, excess)
    flow, cost, _ = _load(bundles, share, table)
    return Swept(share, flow, cost, target_gap)


def sweep_once(bundles: Bundles, table: LinkTable, flow: Floats) -> tuple[Floats, Floats, Floats]:
    """The shares after one sweep from this flow [class, link], each bundle's excess cost, and the flow's costs."""
    share, count = bundles.share.copy(), len(bundles.demand)
    _, cost, state = _load(bundles._replace(demand=np.empty(0), fixed_flow=flow.ravel()), share, table)
    excess = np.zeros(count)
    _sweep(
        bundles, share, table, state, cost.flatten(), np.zeros(len(state), np.uint8), np.arange(count), excess
    )
    return share, excess, cost


def flow_of(bundles: Bundles, table: LinkTable) -> Floats:
    """[class, link]"""
    return _load(bundles, bundles.share, table)[0]


@kernel
def _carry_on(bundles: Bundles, share: Floats, last_share: Floats, pushed_share: Floats, streak: int) -> int:
    """Push the shares on in the direction of their last move, by Nesterov's rule. Returns the new streak.

    Sweeps crawl where bundles have to trade places, as when classes sort themselves by a small toll. The streak
    starts again from 0 whenever the sweeps have undone the last push.
    """
    agreement = 0.0
    for bundle in range(len(bundles.demand)):
        for segment in span(bundles.segment_start, bundle):
            swept, moved = share[segment] - pushed_share[segment], share[segment] - last_share[segment]
            agreement += bundles.demand[bundle] ** 2 * swept * moved
    streak = streak + 1 if agreement > 0 else 0
    for bundle in range(len(bundles.demand)):
        momentum = max(streak - 1, 0) / (streak + 2)
        for segment in span(bundles.segment_start, bundle):
            if share[segment] < momentum * (last_share[segment] - share[segment]):
                momentum = share[segment] / (last_share[segment] - share[segment])
        total = 0.0
        for segment in span(bundles.segment_start, bundle):
            pushed = share[segment] + momentum * (share[segment] - last_share[segment])
            last_share[segment], share[segment] = share[segment], pushed if pushed > 1e-15 else 0.0
            total += share[segment]
        for segment in span(bundles.segment_start, bundle):
            pushed_share[segment] = share[segment] = share[segment] / total
    return streak


@kernel
def _load(bundles: Bundles, share: Floats, table: LinkTable) -> tuple[Floats, Floats, Floats]:
    """Flow and cost [class, link], and state [link, column], summed afresh."""
    flat = bundles.fixed_flow.copy()
    for bundle in range(len(bundles.demand)):
        for segment in span(bundles.segment_start, bundle):
            segment_flow = bundles.demand[bundle] * share[segment]
            if segment_flow != 0:
                for entry in span(bundles.entry_start, segment):
                    flat[bundles.entry_link[entry]] += segment_flow
    flow, cost = flat.reshape(table.surcharge.shape), np.empty(len(flat))
    state, surcharge = np.zeros((len(table.parameters), 4)), table.surcharge.ravel()
    for link in range(np.uint64(len(state))):
        volume = 0.0
        for traveller_class in range(len(flow)):
            volume += table.pce[traveller_class] * flow[traveller_class, link]
        _add_volume(table.parameters, table.conical, table.marginal, surcharge, state, cost, link, volume)
    return flow, cost.reshape(flow.shape), state


@inlined
def _add_volume(
    parameters: Floats,
    conical: bool,
    marginal: float,
    surcharge: Floats,
    state: Floats,
    cost: Floats,
    link: Any,
    added: float,
) -> None:
    """`surcharge` and `cost` are [class × link count + link]."""
    volume = state[link, VOLUME] + added
    if abs(volume - state[link, TANGENT_VOLUME]) < _ON_THE_TANGENT * volume:
        time = state[link, TIME] + added * state[link, SLOPE]
    else:
        time, state[link, SLOPE] = time_and_slope(parameters, conical, marginal, link, volume)
        state[link, TANGENT_VOLUME] = volume
    state[link, TIME], state[link, VOLUME] = time, volume
    cell = link
    while cell < np.uint64(len(cost)):
        cost[cell] = surcharge[cell] + time
        cell += np.uint64(len(state))


@kernel
def _sweep(
    bundles: Bundles,
    share: Floats,
    table: LinkTable,
    state: Floats,
    link_cost: Floats,
    mark: Ints,
    chosen: Ints,
    excess: Floats,
) -> float:
    """In each chosen bundle, shift flow from the dearest used segment to the cheapest. Returns the excess cost.

    Skipping bundles with little excess would save a tenth of the time, but leave objectives far less exact.
    """
    segment_start, entry_start, entry_link, demand = bundles[:4]
    parameters, conical, marginal, pce = table[:4]
    surcharge, links, total = table.surcharge.ravel(), np.uint32(len(state)), 0.0
    for bundle in chosen:
        cheapest = dearest = np.uint64(0)
        least, most, mean = np.inf, -np.inf, 0.0
        for segment in span(segment_start, bundle):
            cost = 0.0
            for entry in span(entry_start, segment):
                cost += link_cost[entry_link[entry]]
            mean += share[segment] * cost
            if cost < least:
                cheapest, least = segment, cost
            if cost > most and share[segment] > 0:
                dearest, most = segment, cost
        if not most - least > 1e-15 * least:
            excess[bundle] = 0.0
            continue
        excess[bundle] = demand[bundle] * (mean - least)
        total += excess[bundle]
        traveller_class = entry_link[entry_start[dearest]] // links
        first, cars = np.uint64(traveller_class * links), demand[bundle] * pce[traveller_class]
        # Links on both segments keep their flow: they end up marked 2, the others 1 or 0.
        slope = 0.0
        for entry in span(entry_start, cheapest):
            mark[entry_link[entry] - first] = 1
            slope += state[entry_link[entry] - first, SLOPE]
        for entry in span(entry_start, dearest):
            link = entry_link[entry] - first
            slope += state[link, SLOPE] * (1 - 2 * mark[link])
            mark[link] *= 2
        moved = share[dearest]
        if most - least < moved * cars * slope:
            moved = (most - least) / (cars * slope)
        share[dearest] -= moved
        share[cheapest] += moved
        for entry in span(entry_start, dearest):
            link = entry_link[entry] - first
            if mark[link] == 0:
                _add_volume(parameters, conical, marginal, surcharge, state, link_cost, link, -moved * cars)
        for entry in span(entry_start, cheapest):
            link = entry_link[entry] - first
            if mark[link] == 1:
                _add_volume(parameters, conical, marginal, surcharge, state, link_cost, link, moved * cars)
            mark[link] = 0
    return total
