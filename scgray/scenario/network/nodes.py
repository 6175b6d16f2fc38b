"""The node file: coordinates, centroids and the zone that each node belongs to."""

import re
from dataclasses import dataclass

import numpy as np

from scgray.io.inputs import read_input
from scgray.io.shapes import points_of
from scgray.io.tables.columns import NODES
from scgray.io.tables.ids import Ids, first_like, repeated
from scgray.io.tables.sources import Reading, Source
from scgray.io.tables.table import Table
from scgray.model.arrays import Bools, Floats
from scgray.model.wording import quoted

_CENTROID = re.compile("centroid|^(zone|taz)$", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Nodes:
    """A row per row of the file."""

    name: str
    ids: Ids
    zones: Ids
    centroid: Bools
    coordinates: Floats  # [row, xy] NaN where not given
    crs: str | None


def read_nodes(source: Source, reading: Reading) -> Nodes:
    table = read_input(source, "network.nodes", NODES, reading)
    ids = table.ids("node", required=True)
    table.reject(
        repeated(ids.codes) & ids.given,
        lambda row: f"node {quoted(ids[row])} is already on {table.line(first_like(ids.codes, row))}.",
    )
    centroid = table.ids("node_type").where(_CENTROID.search) | table.flags("centroid", False)
    return Nodes(table.name, ids, table.ids("zone"), centroid, _coordinates(table), table.crs)


def _coordinates(table: Table) -> Floats:
    """A declared coordinate system is the geometry's, so that counts first where there is one."""
    is_mapped = {"x", "y"} & table.document.reading.columns.keys()
    if table.given("geometry").any() and not is_mapped and (table.crs or not table.given("x").any()):
        cells, unknown = table.columns["geometry"], (np.nan, np.nan)
        points = [unknown if (found := points_of(value)) is None else found[0] for value in cells.values]
        coordinates = np.array(points)[cells.codes]
        table.caution(
            table.given("geometry") & np.isnan(coordinates[:, 0]),
            lambda _: "its geometry is not a point, so the node has no place.",
        )
        return coordinates
    table.set_aside("geometry")
    if is_mapped:
        table.crs = None
    coordinates = np.column_stack([table.numbers(axis, np.nan, signed=True) for axis in "xy"])
    coordinates[np.isnan(coordinates).any(axis=1)] = np.nan
    return coordinates
