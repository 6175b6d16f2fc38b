"""The node file: coordinates, centroids and the zone that each node belongs to."""

from dataclasses import dataclass

import numpy as np

from scgray.io.inputs import read_input
from scgray.io.tables.columns import NODES
from scgray.io.tables.ids import Ids, first_like, repeated
from scgray.io.tables.sources import Reading, Source
from scgray.model.arrays import Bools, Floats
from scgray.model.wording import quoted


@dataclass(frozen=True, eq=False)
class Nodes:
    """A row per row of the file."""

    name: str
    ids: Ids
    zones: Ids
    centroid: Bools
    coordinates: Floats  # [row, xy] NaN where not given


def read_nodes(source: Source, reading: Reading) -> Nodes:
    table = read_input(source, "network.nodes", NODES, reading)
    ids = table.ids("node", required=True)
    table.reject(
        repeated(ids.codes) & ids.given,
        lambda row: f"node {quoted(ids[row])} is already on {table.line(first_like(ids.codes, row))}.",
    )
    kinds = table.ids("node_type")
    marked = kinds.per_row(np.array(["centroid" in kind.lower() for kind in kinds.names], dtype=int)) == 1
    coordinates = np.column_stack([table.numbers(axis, np.nan, signed=True) for axis in "xy"])
    coordinates[np.isnan(coordinates).any(axis=1)] = np.nan
    return Nodes(table.name, ids, table.ids("zone"), marked | table.flags("centroid", False), coordinates)
