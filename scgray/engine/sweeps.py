"""The inner loop of iGP: Newton shifts of flow between the segments of each bundle."""

from typing import Any, NamedTuple

import numpy as np

from scgray.engine.link_kernels import PER_CAPACITY, LinkTable, time_and_slope
from scgray.model.arrays import Floats, Ints
from scgray.routes.bundles import Bundles
from scgray.routes.compiled import inlined, kernel, span

TIME, SLOPE, VOLUME = range(3)
SWEEPS_OF_THE_WORST = 5
_SWEEPS_TO_HALVE = 10  # the excess cost; any slower is a stall
_MOST_CONJUGATE_STEPS = 60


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
    entry_link, surcharge, weight = _on_physical_links(bundles, table)
    flow, cost, state = _load(bundles, share, table)
    every_bundle = np.arange(len(weight))
    excess, mark = np.zeros(len(weight)), np.zeros(len(state), np.int64)
    last_share, pushed_share, streak = share.copy(), share.copy(), 0
    earlier_total = np.inf
    for sweep in range(most_sweeps):
        if sweep:
            streak = _carry_on(bundles, share, last_share, pushed_share, streak)
            flow, cost, state = _load(bundles, share, table)
        spent = (flow * cost).sum()
        total = _sweep(
            bundles, share, entry_link, surcharge, weight, table, state, mark, every_bundle, excess
        )
        if sweep == 0:
            target_gap = max(target_gap, reduction * total / (spent + 1e-300))
        if not total > target_gap * spent:
            break
        if sweep % _SWEEPS_TO_HALVE == 0:
            if total > 0.5 * earlier_total:
                _move_together(bundles, share, entry_link, surcharge, weight, table, state)
                state = _load(bundles, share, table)[2]
                last_share, pushed_share = share.copy(), share.copy()
            earlier_total = total
        # A few bundles hold most of the excess cost.
        worst = np.flatnonzero(excess > 0.5 * total / len(excess))
        for _ in range(SWEEPS_OF_THE_WORST):
            _sweep(bundles, share, entry_link, surcharge, weight, table, state, mark, worst, excess)
    flow, cost, _ = _load(bundles, share, table)
    return Swept(share, flow, cost, target_gap)


@kernel
def equilibrate_each(
    bundles: Bundles, table: LinkTable, capacity: Floats, surcharge: Floats, gap: float, most_sweeps: int
) -> Floats:
    """Flow [member, class, link] on the known routes, for each member's capacity and surcharge.

    Each starts from the one before, so this overwrites the table and the bundles' shares.
    """
    flow = np.empty_like(surcharge)
    for member in range(len(flow)):
        for link in range(capacity.shape[1]):
            table.parameters[link, PER_CAPACITY] = 1 / capacity[member, link]
        _overwrite(table.surcharge.ravel(), surcharge[member].ravel())
        swept = equilibrate(bundles, table, gap, 0.0, most_sweeps)
        _overwrite(bundles.share, swept.share)
        _overwrite(flow[member].ravel(), swept.flow.ravel())
    return flow


@inlined
def _overwrite(target: Floats, source: Floats) -> None:
    """A slice assignment takes seconds to compile."""
    for index in range(len(target)):
        target[index] = source[index]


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
def _on_physical_links(bundles: Bundles, table: LinkTable) -> tuple[Ints, Floats, Floats]:
    """Each entry's link without its class, each segment's surcharge, and each bundle's demand in cars."""
    link_count, class_surcharge = len(table.parameters), table.surcharge.ravel()
    entry_link = np.empty_like(bundles.entry_link)
    surcharge, weight = np.zeros(len(bundles.share)), np.empty(len(bundles.demand))
    for bundle in range(len(weight)):
        traveller_class = bundles.entry_link[bundles.entry_start[bundles.segment_start[bundle]]] // link_count
        weight[bundle] = bundles.demand[bundle] * table.pce[traveller_class]
        for segment in span(bundles.segment_start, bundle):
            for entry in span(bundles.entry_start, segment):
                entry_link[entry] = bundles.entry_link[entry] - traveller_class * link_count
                surcharge[segment] += class_surcharge[bundles.entry_link[entry]]
    return entry_link, surcharge, weight


@kernel
def _load(bundles: Bundles, share: Floats, table: LinkTable) -> tuple[Floats, Floats, Floats]:
    """Flow and cost [class, link], and state [link, (TIME, SLOPE, VOLUME)], summed afresh."""
    flat = bundles.fixed_flow.copy()
    for bundle in range(len(bundles.demand)):
        for segment in span(bundles.segment_start, bundle):
            segment_flow = bundles.demand[bundle] * share[segment]
            for entry in span(bundles.entry_start, segment):
                flat[bundles.entry_link[entry]] += segment_flow
    flow, cost = flat.reshape(table.surcharge.shape), table.surcharge.copy()
    state = np.zeros((len(table.parameters), 4))
    for link in range(len(state)):
        volume = 0.0
        for traveller_class in range(len(flow)):
            volume += table.pce[traveller_class] * flow[traveller_class, link]
        _add_volume(table.parameters, table.conical, table.marginal, state, link, volume)
        for traveller_class in range(len(flow)):
            cost[traveller_class, link] += state[link, TIME]
    return flow, cost, state


@inlined
def _add_volume(
    parameters: Floats, conical: bool, marginal: float, state: Floats, link: Any, added: float
) -> None:
    volume = state[link, VOLUME] + added
    state[link, TIME], state[link, SLOPE] = time_and_slope(parameters, conical, marginal, link, volume)
    state[link, VOLUME] = volume


@kernel
def _sweep(
    bundles: Bundles,
    share: Floats,
    entry_link: Ints,
    surcharge: Floats,
    weight: Floats,
    table: LinkTable,
    state: Floats,
    mark: Ints,
    chosen: Ints,
    excess: Floats,
) -> float:
    """In each chosen bundle, shift flow from the dearest used segment to the cheapest. Returns the excess cost."""
    segment_start, entry_start, demand = bundles.segment_start, bundles.entry_start, bundles.demand
    parameters, conical, marginal = table.parameters, table.conical, table.marginal
    total = 0.0
    for bundle in chosen:
        cheapest = dearest = np.uint64(0)
        least, most, mean = np.inf, -np.inf, 0.0
        for segment in span(segment_start, bundle):
            cost = surcharge[segment]
            for entry in span(entry_start, segment):
                cost += state[entry_link[entry], TIME]
            mean += share[segment] * cost
            if cost < least:
                cheapest, least = segment, cost
            if cost > most and share[segment] > 0:
                dearest, most = segment, cost
        excess[bundle] = demand[bundle] * (mean - least)
        if not most - least > 1e-15 * least:
            excess[bundle] = 0.0
            continue
        total += excess[bundle]
        # Links on both segments keep their flow: they end up marked 2, the others 1 or 0.
        slope = 0.0
        for entry in span(entry_start, cheapest):
            mark[entry_link[entry]] = 1
            slope += state[entry_link[entry], SLOPE]
        for entry in span(entry_start, dearest):
            link = entry_link[entry]
            slope += state[link, SLOPE] * (1 - 2 * mark[link])
            mark[link] *= 2
        moved = share[dearest]
        if most - least < moved * weight[bundle] * slope:
            moved = (most - least) / (weight[bundle] * slope)
        share[dearest] -= moved
        share[cheapest] += moved
        for entry in span(entry_start, dearest):
            if mark[entry_link[entry]] == 0:
                _add_volume(parameters, conical, marginal, state, entry_link[entry], -moved * weight[bundle])
        for entry in span(entry_start, cheapest):
            if mark[entry_link[entry]] == 1:
                _add_volume(parameters, conical, marginal, state, entry_link[entry], moved * weight[bundle])
            mark[entry_link[entry]] = 0
    return total


@kernel
def _move_together(
    bundles: Bundles,
    share: Floats,
    entry_link: Ints,
    surcharge: Floats,
    weight: Floats,
    table: LinkTable,
    state: Floats,
) -> None:
    """One Newton step in all bundles at once, shortened to where the potential stops falling.

    Bundles that trade places on a steep link change no time, so a sweep, which moves one at a time, takes
    steps that are orders of magnitude too short.
    """
    cars, added = np.empty(len(share)), np.zeros(len(state))
    for bundle in range(len(weight)):
        for segment in span(bundles.segment_start, bundle):
            cars[segment] = weight[bundle] * share[segment]
    move, surcharge_added = _newton_move(bundles, cars, entry_link, surcharge, state), 0.0
    for segment in range(len(share)):
        surcharge_added += move[segment] * surcharge[segment]
        for entry in span(bundles.entry_start, segment):
            added[entry_link[entry]] += move[segment]
    low, high, length = 0.0, 1.0, 1.0
    while high - low > 1e-4:
        rise = surcharge_added
        for link in range(len(state)):
            volume = state[link, VOLUME] + length * added[link]
            rise += (
                added[link] * time_and_slope(table.parameters, table.conical, table.marginal, link, volume)[0]
            )
        low, high = (length, high) if rise <= 0 else (low, length)
        length = (low + high) / 2
    for bundle in range(len(weight)):
        total = 0.0
        for segment in span(bundles.segment_start, bundle):
            share[segment] = max(share[segment] + low * move[segment] / (weight[bundle] + 1e-300), 0.0)
            total += share[segment]
        for segment in span(bundles.segment_start, bundle):
            share[segment] /= total


@kernel
def _newton_move(
    bundles: Bundles, cars: Floats, entry_link: Ints, surcharge: Floats, state: Floats
) -> Floats:
    """[segment] cars to add, by conjugate gradients on the used segments. They restart whenever one empties."""
    cost, ease = surcharge.copy(), np.zeros(len(cars))  # ease: the preconditioner, 0 for an empty segment
    for segment in range(len(cars)):
        slope = 0.0
        for entry in span(bundles.entry_start, segment):
            cost[segment] += state[entry_link[entry], TIME]
            slope += state[entry_link[entry], SLOPE]
        ease[segment] = cars[segment] / (slope * cars[segment] + 1e-3 * cost[segment] + 1e-100)
    move, direction = np.zeros(len(cars)), np.zeros(len(cars))
    last_energy, least_energy = np.inf, 0.0
    for _ in range(_MOST_CONJUGATE_STEPS):
        energy = _centre(bundles.segment_start, cost, ease)
        least_energy = max(least_energy, 1e-10 * energy)
        if not energy > least_energy:
            break
        added, longest, emptied = np.zeros(len(state)), np.inf, -1
        for segment in range(len(cars)):
            direction[segment] = energy / last_energy * direction[segment] - ease[segment] * cost[segment]
            if direction[segment] < 0 and cars[segment] + move[segment] < -longest * direction[segment]:
                longest, emptied = -(cars[segment] + move[segment]) / direction[segment], segment
            for entry in span(bundles.entry_start, segment):
                added[entry_link[entry]] += direction[segment]
        if emptied < 0:
            break
        curvature = 0.0
        for link in range(len(state)):
            curvature += state[link, SLOPE] * added[link] ** 2
        length, last_energy = longest, np.inf
        if energy < longest * curvature:
            length, last_energy = energy / curvature, energy
        else:
            ease[emptied] = 0.0
        for segment in range(len(cars)):
            move[segment] += length * direction[segment]
            for entry in span(bundles.entry_start, segment):
                cost[segment] += length * state[entry_link[entry], SLOPE] * added[entry_link[entry]]
    return move


@kernel
def _centre(segment_start: Ints, cost: Floats, ease: Floats) -> float:
    """Take each bundle's ease-weighted mean off its costs. Returns Σ ease × cost²."""
    energy = 0.0
    for bundle in range(len(segment_start) - 1):
        total, mean = 1e-300, 0.0
        for segment in span(segment_start, bundle):
            total += ease[segment]
            mean += ease[segment] * cost[segment]
        for segment in span(segment_start, bundle):
            cost[segment] -= mean / total
            energy += ease[segment] * cost[segment] ** 2
    return energy
