"""The built-in delay functions of `model.delay`, compiled, one link at a time."""

from typing import Any, NamedTuple

import numpy as np

from scgray.model.arrays import Floats
from scgray.model.costs import Controls, LinkCosts
from scgray.model.delay import LEAST_SATURATION, Conical
from scgray.routes.compiled import inlined

FREE_FLOW_TIME, PER_CAPACITY, B, POWER, PRELOAD = range(5)
# The columns of the links' state during sweeps. The last is the volume at which the slope was taken.
TIME, SLOPE, VOLUME, TANGENT_VOLUME = range(4)


class LinkTable(NamedTuple):
    """cost[class, link] = time + marginal × volume × ∂time/∂volume + surcharge."""

    # [link, (free-flow time, 1 / capacity, b, power, any preload)]: one cache line serves two links
    parameters: Floats
    conical: bool
    marginal: float  # 0 for selfish travellers, 1 for the system optimum
    pce: Floats  # [class]
    surcharge: Floats  # [class, link]


def link_table(costs: LinkCosts, controls: Controls, marginal: float = 0.0) -> LinkTable:
    """Travellers who weigh others' time by `marginal` heed tolls and distance costs by 1 − marginal.

    Distance costs that the objective counts are heeded in full.
    """
    preload = [] if costs.preload is None else [costs.preload]
    surcharge = (1 - marginal) * costs.surcharge(controls)
    if costs.distance is not None:
        surcharge += marginal * costs.distance
    return LinkTable(
        np.column_stack([controls.free_flow_time, 1 / controls.capacity, *costs.delay, *preload]),
        isinstance(costs.delay, Conical),
        float(marginal),
        costs.pce.flatten(),
        surcharge,
    )


@inlined
def factor_and_slope(saturation: float, b: float, power: float, conical: bool, marginal: float) -> Any:
    """f + marginal × s × f′ at saturation s, and its derivative."""
    if conical:
        spare, beta = power * (1 - saturation), (2 * power - 1) / (2 * power - 2)
        root = np.sqrt(spare * spare + beta * beta)
        slope = b * power * (1 - spare / root)
        bend = b * (power * beta) ** 2 / root**3
        factor = 1 + b * (1 + root - spare - beta) + marginal * saturation * slope
        slope += marginal * (slope + saturation * bend)
    else:
        rise = saturation * saturation * saturation if power == 4 else saturation ** (power - 1)
        rise *= b * (1 + marginal * power)
        factor, slope = 1 + rise * saturation, power * rise
    return factor, slope


@inlined
def _preloaded(own: float, preload: float, b: float, power: float, conical: bool, marginal: float) -> Any:
    """`factor_and_slope` at saturation own + preload, where the preload's delay counts for nobody."""
    saturation = own + preload
    factor, slope = factor_and_slope(saturation, b, power, conical, 0.0)
    bend = factor_and_slope(saturation, b, power, conical, 1.0)[1] - 2 * slope  # s × f″
    return factor + marginal * own * slope, slope + marginal * (slope + own / saturation * bend)


@inlined
def time_and_slope(parameters: Floats, conical: bool, marginal: float, link: Any, volume: float) -> Any:
    """The part of the link's cost that depends on volume, and its derivative."""
    time, per_capacity = parameters[link, FREE_FLOW_TIME], parameters[link, PER_CAPACITY]
    saturation = max(volume, 0.0) * per_capacity + LEAST_SATURATION
    b, power = parameters[link, B], parameters[link, POWER]
    if parameters.shape[1] > PRELOAD:
        factor, slope = _preloaded(
            saturation, parameters[link, PRELOAD] * per_capacity, b, power, conical, marginal
        )
    else:
        factor, slope = factor_and_slope(saturation, b, power, conical, marginal)
    return time * factor, time * slope * per_capacity
