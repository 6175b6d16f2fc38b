"""Which program's conventions a link table follows, and what some of them write in place of numbers."""

import re
from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from scgray.io.tables.cells import Cells
from scgray.io.tables.layout import simplified
from scgray.io.tables.table import Table

Dialect = Literal["gmns", "aequilibrae", "osmnx", "plain"]

_NUMBER = re.compile(r"\d+(?:\.\d+)?")
_KILOMETRES_PER_MILE = 1.609344


def dialect_of(table: Table) -> Dialect:
    tail, names = simplified(table.headers.get("from", "")), column_names(table)
    if tail == "fromnodeid":
        return "gmns"
    if tail == "anode" and {"linkid", "direction"} <= names:
        return "aequilibrae"
    return "osmnx" if tail == "u" and names & {"osmid", "highway"} else "plain"


def column_names(table: Table) -> set[str]:
    return set(map(simplified, [*table.headers.values(), *table.unused]))


def tidy_tags(table: Table) -> None:
    """Make numbers of OpenStreetMap's tags. A link merged from several ways has a list, and takes the least."""
    if "lanes" in table:
        table.columns["lanes"] = _mapped(table.columns["lanes"], _least)
    if simplified(table.headers.get("speed", "")) == "maxspeed":
        table.columns["speed"] = _mapped(table.columns["speed"], _speed_limit)


def _mapped(cells: Cells, convert: Callable[[str], float]) -> Cells:
    return Cells(cells.codes, np.array([convert(str(value)) for value in cells.values], dtype=float))


def _least(tag: Any) -> float:
    return min(map(float, _NUMBER.findall(tag)), default=np.nan)


def _speed_limit(tag: str) -> float:
    return _least(tag) * (_KILOMETRES_PER_MILE if "mph" in tag else 1.0)
