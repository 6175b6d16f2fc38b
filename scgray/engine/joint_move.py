"""A Newton step in all bundles at once, for when sweeps stall."""

import numpy as np

from scgray.engine.link_kernels import SLOPE, TIME, VOLUME, LinkTable, time_and_slope
from scgray.model.arrays import Floats, Ints
from scgray.routes.bundles import Bundles
from scgray.routes.compiled import kernel, span

_MOST_CONJUGATE_STEPS = 60


@kernel
def move_together(bundles: Bundles, share: Floats, table: LinkTable, state: Floats) -> None:
    """One Newton step in all bundles at once, shortened to where the potential stops falling.

    Bundles that trade places on a steep link change no time, so a sweep, which moves one at a time, takes
    steps that are orders of magnitude too short.
    """
    entry_link, surcharge, weight = _on_physical_links(bundles, table)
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
