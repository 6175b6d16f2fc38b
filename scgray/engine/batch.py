"""Many equilibria in one call, on the routes at hand.

On a small network nearly all of a single solve's time goes to calling its kernels.
"""

from typing import NamedTuple

import numpy as np

from scgray.engine.link_kernels import FREE_FLOW_TIME, PER_CAPACITY, LinkTable, link_table
from scgray.engine.sweeps import equilibrate
from scgray.model.arrays import Floats
from scgray.model.costs import Controls, LinkCosts
from scgray.routes.bundles import Bundles
from scgray.routes.compiled import inlined, kernel

_MOST_SWEEPS = 100


class SweptBatch(NamedTuple):
    flow: Floats  # [member, class, link]
    cost: Floats  # [member, class, link]
    mean_share: Floats  # [segment]


def equilibrate_each(
    bundles: Bundles, costs: LinkCosts, batch: Controls, gap: float, marginal: float = 0.0
) -> SweptBatch:
    """With fixed trips. Each member starts from the one before.

    `gap` is that among these routes, and `marginal` is as in `link_table`.
    """
    table = link_table(costs, Controls(*(values[0] for values in batch)), marginal)
    surcharge = table.surcharge + (1 - marginal) * (batch.toll - batch.toll[0]) / costs.value_of_time
    capacity, time, surcharge = map(np.ascontiguousarray, (batch.capacity, batch.free_flow_time, surcharge))
    return _in_turn(bundles._replace(share=bundles.share.copy()), table, capacity, time, surcharge, gap)


@kernel
def _in_turn(
    bundles: Bundles,
    table: LinkTable,
    capacity: Floats,
    free_flow_time: Floats,
    surcharge: Floats,
    gap: float,
) -> SweptBatch:
    flow, cost = np.empty_like(surcharge), np.empty_like(surcharge)
    mean_share = np.zeros(len(bundles.share))
    for member in range(len(flow)):
        for link in range(capacity.shape[1]):
            table.parameters[link, PER_CAPACITY] = 1 / capacity[member, link]
            table.parameters[link, FREE_FLOW_TIME] = free_flow_time[member, link]
        _overwrite(table.surcharge.ravel(), surcharge[member].ravel())
        swept = equilibrate(bundles, table, gap, 0.0, _MOST_SWEEPS)
        _overwrite(bundles.share, swept.share)
        _overwrite(flow[member].ravel(), swept.flow.ravel())
        _overwrite(cost[member].ravel(), swept.cost.ravel())
        mean_share += swept.share / len(flow)
    return SweptBatch(flow, cost, mean_share)


@inlined
def _overwrite(target: Floats, source: Floats) -> None:
    """A slice assignment takes seconds to compile."""
    for index in range(len(target)):
        target[index] = source[index]
