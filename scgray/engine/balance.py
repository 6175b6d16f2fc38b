"""An engine's equilibrium among the routes that it knows."""

from typing import NamedTuple

import numpy as np

from scgray.engine.engine import Engine
from scgray.engine.link_kernels import LinkTable
from scgray.engine.shard import Shard
from scgray.engine.sweeps import equilibrate
from scgray.model.arrays import Floats
from scgray.routes.bundles import join_bundles

_MOST_SWEEPS = 200
# For `sweep_and_shortlist`, pass by pass. Where short lists are not enough they grow, and the last has all.
_BARS = (3.0, 3.0, 3.0, 1.5, 0.0)
# Times the target: for the listed bundles, and for all as the last pass meets them, before it gains its part.
_LISTED_TARGET, _ENOUGH = 0.5, 4.0


class Balanced(NamedTuple):
    flow: Floats  # [class, link]
    cost: Floats  # [class, link]
    target_gap: float


def balance(
    engine: Engine, table: LinkTable, target_gap: float, reduction: float = 0.0, flow: Floats | None = None
) -> Balanced:
    """Sweep until the gap among known routes is about `target_gap`, or `reduction` × its first value.

    `flow` is what the last call gave, if the table and the engine's flow are still the same: it saves a trip to
    the shards.
    """
    if engine.is_regional:
        return _by_shortlists(engine, table, target_gap, reduction, flow)
    swept = equilibrate(engine.bundles(), table, target_gap, reduction, _MOST_SWEEPS)
    engine.set_shares(swept.share)
    return Balanced(*swept[1:])


def _by_shortlists(
    engine: Engine, table: LinkTable, target_gap: float, reduction: float, flow: Floats | None
) -> Balanced:
    """In each pass the shards sweep their own bundles once, and this process settles those that they list."""
    if flow is None:
        flow = np.sum(engine.shards.call(Shard.begin_sweeps, table), axis=0)
    for index, bar in enumerate(_BARS):
        lists = engine.shards.call(Shard.sweep, flow, bar)
        met_gap = sum(own.excess for own in lists) / max(lists[0].spent, 1e-300)
        if index == 0:
            target_gap = max(target_gap, reduction * met_gap)
        listed = join_bundles([own.bundles for own in lists])
        listed_target = _LISTED_TARGET * target_gap if bar else target_gap
        share, flow, cost, _ = equilibrate(listed, table, listed_target, 0.0, _MOST_SWEEPS)
        shares = np.split(share, np.cumsum([len(own.segment) for own in lists])[:-1])
        engine.shards.defer(
            Shard.set_listed_shares, [(own.segment, part) for own, part in zip(lists, shares, strict=True)]
        )
        if not met_gap > _ENOUGH * target_gap:
            break
    return Balanced(flow, cost, target_gap)
