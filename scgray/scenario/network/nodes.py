"""The node file: coordinates, centroids and the zone that each node belongs to."""

import re
from dataclasses import dataclass

import numpy as np

from scgray.io.formats import tntp
from scgray.io.tables.columns import NODES
from scgray.io.tables.ids import Ids, first_like, repeated
from scgray.io.tables.reader import read_table
from scgray.io.tables.sources import Reading, Source, open_document
from scgray.model.arrays import Bools, Floats
from scgray.model.wording import quoted

_BARE_ROW = re.compile(r"\s*[0-9]+([ \t]+[-+.0-9eE]+){2}[ \t;]*\n")


@dataclass(frozen=True, eq=False)
class Nodes:
    """A row per row of the file."""

    name: str
    ids: Ids
    zones: Ids
    centroid: Bools
    coordinates: Floats  # [row, xy] NaN where not given


def read_nodes(source: Source, reading: Reading) -> Nodes:
    document = open_document(source, "network.nodes", reading)
    is_tntp = tntp.is_tntp(document) or _BARE_ROW.match(document.text)
    table = tntp.read_nodes(document) if is_tntp else read_table(document, NODES)
    ids = table.ids("node", required=True)
    table.reject(
        repeated(ids.codes) & ids.given,
        lambda row: f"node {quoted(ids[row])} is already on {table.line(first_like(ids.codes, row))}.",
    )
    kinds = table.ids("node_type")
    marked = kinds.per_row(np.array(["centroid" in kind.lower() for kind in kinds.names], dtype=int)) == 1
    default = None if is_tntp else np.nan
    coordinates = np.column_stack([table.numbers(axis, default, signed=True) for axis in "xy"])
    coordinates[np.isnan(coordinates).any(axis=1)] = np.nan
    return Nodes(table.name, ids, table.ids("zone"), marked | table.flags("centroid", False), coordinates)
