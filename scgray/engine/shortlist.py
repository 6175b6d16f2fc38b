"""A shard's part in iGP's sweeps: it sweeps all its bundles once, and lists those that deserve more.

Most of a region's bundles have few trips and long segments, and one shift each is all that they need. Those with
many trips, or much to gain, are a small part of the entries, and can settle the links' costs by themselves.
"""

from typing import NamedTuple

import numpy as np

from scgray.engine.link_kernels import PER_CAPACITY, PRELOAD, LinkTable
from scgray.engine.sweeps import flow_of, sweep_once
from scgray.model.arrays import Floats, Ints
from scgray.routes.bundles import Bundles, some_bundles

_WEIGHT_OF_TRIPS = 0.5  # against excess cost
# At 1, shifts never overshoot even if all shards make the same. They seldom do, and longer ones settle sooner.
_CAUTION = 0.7


class Shortlist(NamedTuple):
    bundles: Bundles  # whose fixed flow includes that of all the others
    segment: Ints  # [segment] its number among all the shard's
    excess: float  # the cost of all its bundles above that of their cheapest segments, as the sweep met it
    spent: float  # the cost of all shards' trips before the sweep


def sweep_and_shortlist(
    bundles: Bundles, table: LinkTable, flow: Floats, shards: int, bar: float
) -> tuple[Floats, Shortlist]:
    """The swept shares and the list. `flow` [class, link] is that of all `shards` together.

    A bundle is listed if its parts of the trips and of the excess, together, pass `bar` times its part of the
    entries. So at most 1.5 / `bar` of the entries are.
    """
    own_table, own_flow = _own_slice(bundles, table, flow, shards) if shards > 1 else (table, flow)
    share, excess, cost = sweep_once(bundles, own_table, own_flow)
    entries = np.diff(bundles.entry_start[bundles.segment_start])
    is_listed = _WEIGHT_OF_TRIPS * _parts(bundles.demand) + _parts(excess) >= bar * _parts(entries)
    swept = bundles._replace(share=share)
    listed, segment = some_bundles(swept, np.flatnonzero(is_listed))
    others = flow_of(swept._replace(demand=np.where(is_listed, 0.0, bundles.demand)), table)
    listed = listed._replace(fixed_flow=others.ravel())
    return share, Shortlist(listed, segment, float(excess.sum()), float((flow * cost).sum()))


def _own_slice(bundles: Bundles, table: LinkTable, flow: Floats, shards: int) -> tuple[LinkTable, Floats]:
    """Links narrowed to a part of their capacity and flow: they cost the same, but respond more steeply.

    All shards shift at once, so each must leave room for the shifts of the others.
    """
    own, whole = table.pce @ flow_of(bundles, table), table.pce @ flow
    part = np.divide(own, whole, out=np.full(len(own), 1 / shards), where=whole > 0)
    part = ((part + 1 / shards) / 2) ** _CAUTION  # a shard must be able to enter a link that it does not use
    parameters = table.parameters.copy()
    parameters[:, PER_CAPACITY] /= part
    parameters[:, PRELOAD:] *= part[:, None]
    return table._replace(parameters=parameters), flow * part


def _parts(values: Floats) -> Floats:
    return values / max(values.sum(), 1e-300)
