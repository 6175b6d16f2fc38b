"""The link costs of an ILD step and their derivatives, for built-in delay functions, in loops that vectorise."""

import numpy as np

from scgray.engine.link_kernels import factor_and_slope
from scgray.model.arrays import Floats
from scgray.model.costs import Controls, LinkCosts
from scgray.model.delay import LEAST_SATURATION, Conical
from scgray.routes.compiled import kernel

FREE_FLOW_TIME, PER_CAPACITY, B, POWER, PRELOADED, SATURATION, FACTOR, SLOPE, BY_TIME = range(9)
PCE, PER_VALUE_OF_TIME = range(2)
QUARTIC, BPR, CONICAL = range(3)


class CompiledLinks:
    def __init__(self, costs: LinkCosts, controls: Controls) -> None:
        # [quantity, link]: the parameters, then scratch. One array is quicker to pass than nine.
        self._links = np.empty((9, len(controls.capacity)))
        self._links[:PRELOADED] = controls.free_flow_time, 1 / controls.capacity, *costs.delay
        # The saturation with no flow.
        self._links[PRELOADED] = LEAST_SATURATION
        if costs.preload is not None:
            self._links[PRELOADED] += costs.preload / controls.capacity
        self._classes = np.array([costs.pce[:, 0], 1 / costs.value_of_time[:, 0]])
        self._surcharge = costs.surcharge(controls)
        self._form = (
            CONICAL
            if isinstance(costs.delay, Conical)
            else BPR
            if (costs.delay.power != 4).any()
            else QUARTIC
        )

    def cost(self, flow: Floats) -> Floats:
        return _cost(self._links, self._classes, self._form, flow, self._surcharge)

    def pull_back(self, flow: Floats, weight: Floats, scale: float, total: Controls) -> Floats:
        return _pull_back(self._links, self._classes, self._form, flow, weight, scale, *total)


@kernel
def _evaluate(links: Floats, classes: Floats, form: int, flow: Floats) -> None:
    """Fill in each link's saturation, and the delay function's factor and slope there."""
    saturation, factor, slope = links[SATURATION], links[FACTOR], links[SLOPE]
    per_capacity, b, power = links[PER_CAPACITY], links[B], links[POWER]
    for link in range(len(b)):
        saturation[link] = links[PRELOADED, link]
    for traveller_class in range(len(flow)):
        pce, own = classes[PCE, traveller_class], flow[traveller_class]
        for link in range(len(own)):
            saturation[link] += pce * own[link] * per_capacity[link]
    if form == QUARTIC:
        for link in range(len(b)):
            factor[link], slope[link] = factor_and_slope(saturation[link], b[link], 4.0, False, 0.0)
    else:
        for link in range(len(b)):
            factor[link], slope[link] = factor_and_slope(
                saturation[link], b[link], power[link], form == CONICAL, 0.0
            )


@kernel
def _cost(links: Floats, classes: Floats, form: int, flow: Floats, surcharge: Floats) -> Floats:
    _evaluate(links, classes, form, flow)
    cost, time, factor = np.empty_like(surcharge), links[FREE_FLOW_TIME], links[FACTOR]
    for traveller_class in range(len(cost)):
        for link in range(len(time)):
            cost[traveller_class, link] = surcharge[traveller_class, link] + time[link] * factor[link]
    return cost


@kernel
def _pull_back(
    links: Floats,
    classes: Floats,
    form: int,
    flow: Floats,
    weight: Floats,
    scale: float,
    by_toll: Floats,
    by_capacity: Floats,
    by_free_flow_time: Floats,
) -> Floats:
    _evaluate(links, classes, form, flow)
    time, per_capacity, by_time = links[FREE_FLOW_TIME], links[PER_CAPACITY], links[BY_TIME]
    saturation, factor, slope = links[SATURATION], links[FACTOR], links[SLOPE]
    by_time.fill(0.0)
    for traveller_class in range(len(flow)):
        per_toll, own, own_toll = (
            scale * classes[PER_VALUE_OF_TIME, traveller_class],
            weight[traveller_class],
            by_toll[traveller_class],
        )
        for link in range(len(time)):
            by_time[link] += scale * own[link]
            own_toll[link] += per_toll * own[link]
    for link in range(len(time)):
        by_free_flow_time[link] += by_time[link] * factor[link]
    for link in range(len(time)):
        slope[link] *= by_time[link] * time[link] * per_capacity[link]  # from here on, the gradient in volume
    for link in range(len(time)):
        by_capacity[link] -= slope[link] * saturation[link]
    by_flow = np.empty_like(flow)
    for traveller_class in range(len(flow)):
        pce = classes[PCE, traveller_class]
        for link in range(len(time)):
            by_flow[traveller_class, link] = pce * slope[link]
    return by_flow
