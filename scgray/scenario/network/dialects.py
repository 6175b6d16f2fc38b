"""Which program's conventions a link table follows."""

from typing import Literal

from scgray.io.tables.layout import simplified
from scgray.io.tables.table import Table

Dialect = Literal["gmns", "aequilibrae", "osmnx", "plain"]


def dialect_of(table: Table) -> Dialect:
    tail, names = simplified(table.headers.get("from", "")), column_names(table)
    if tail == "fromnodeid":
        return "gmns"
    if tail == "anode" and {"linkid", "direction"} <= names:
        return "aequilibrae"
    # An undirected layer has `from` and `to` as well.
    return "osmnx" if {"u", "v"} <= names and names & {"osmid", "highway"} else "plain"


def column_names(table: Table) -> set[str]:
    return set(map(simplified, [*table.headers.values(), *table.unused]))
