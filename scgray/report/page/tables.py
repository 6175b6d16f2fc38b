"""The page's tables, as text."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import islice
from typing import NamedTuple

import pandas as pd

from scgray.report.units import Unit

MOST_ROWS = 500


class Column(NamedTuple):
    heading: str
    unit: Unit | None = None  # None for text, which is set flush left
    signed: bool = False


class Focus(NamedTuple):
    """What a row opens on the map. A layer or a period that it leaves out stays as it is."""

    links: Sequence[int] = ()  # rows of `Run.links`
    place: tuple[str, str] | None = None  # the kind and the name of a `Place`
    layer: str | None = None  # its key
    period: str | None = None
    case: str | None = None


class Table(NamedTuple):
    columns: Sequence[Column]
    rows: Sequence[Sequence[str]]
    focus: Sequence[Focus] = ()  # [row]
    left_out: int = 0
    totals: Collection[int] = ()  # the rows that sum up others
    folded: str = ""  # if given, the table shows only on request, under this title


ENDS = {"link": Column("Link"), "from": Column("From"), "to": Column("To")}


def table_of(rows: pd.DataFrame, columns: Mapping[str, Column], focus: Iterable[Focus] = ()) -> Table:
    """Of those `columns` that the rows have. Cells that are text already stay as they are."""
    present = {name: column for name, column in columns.items() if name in rows}
    listed = rows.head(MOST_ROWS)
    cells = [
        column.unit.column(listed[name], signed=column.signed)
        if column.unit and not any(isinstance(cell, str) for cell in listed[name])
        else ["" if pd.isna(cell) else str(cell) for cell in listed[name]]
        for name, column in present.items()
    ]
    text = list(zip(*cells, strict=True))
    return Table(list(present.values()), text, list(islice(focus, MOST_ROWS)), len(rows) - len(text))


def on_links(rows: pd.DataFrame, layer: str | None = None) -> Iterable[Focus]:
    """For rows that have a `row` in `Run.links`, and perhaps a `period`."""
    periods = rows.get("period", [None] * len(rows))
    return (
        Focus([row], layer=layer, period=period) for row, period in zip(rows["row"], periods, strict=True)
    )
