"""The one reader of tables: find the header in a text file, workbook or DataFrame, and take its columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from scgray.io import limits
from scgray.io.tables.accounting import ignored_places
from scgray.io.tables.cells import Cells, Grid
from scgray.io.tables.choice import take_columns
from scgray.io.tables.columns import DEMAND, LINKS, NODES
from scgray.io.tables.layout import Layout, simplified
from scgray.io.tables.sheets import SPACES, Sheet, open_sheets
from scgray.io.tables.sources import Document
from scgray.io.tables.table import Table
from scgray.model.errors import InputError
from scgray.model.wording import listed, quoted

_TOTAL = re.compile(r"(grand |row |column )?(totals?|sum):?", re.IGNORECASE)
_UNIT = r"(km|mi|miles?|m|ft|h|hr|hours?|min|minutes?|s|mph|kph|veh|vehicles|pcu|vph|trips|lanes?|ln)"
_UNIT_CELL = re.compile(rf"-*|\(\D*\)|\[\D*\]|{_UNIT}(/{_UNIT})*", re.IGNORECASE)


class MissingColumns(InputError):
    """No header in the document has the columns needed."""


@dataclass(frozen=True)
class Header:
    sheet: Sheet
    line: int
    cells: Sequence[Any]


def read_table(document: Document, layout: Layout) -> Table:
    if document.kind == "frame":
        frame = document.frame
        limits.refuse_above(layout.most_rows, len(frame), "rows", document.name)
        table = Table(document, document.name, np.arange(1, len(frame) + 1), {})
        names, found = _match(table, list(frame.columns), layout)

        def column(position: int) -> Cells:
            return Cells.of(frame.iloc[:, position])

        crs: Any = getattr(frame, "crs", None)  # a GeoDataFrame has one
        table.crs = crs.to_string() if hasattr(crs, "to_epsg") else None
    else:
        with open_sheets(document) as sheets:
            header = _find_header(document, sheets, layout)
            table = Table(document, header.sheet.name, np.zeros(0, dtype=int), {})
            names, found = _match(table, header.cells, layout)
            grid = read_body(document, header, layout.most_rows)
        table.lines, table.separator, column = grid.lines, header.sheet.separator, grid.column
    if not len(table) and not layout.may_be_empty:
        raise InputError(f"{table.name}: has a header but no rows.")
    take_columns(table, names, found, column, layout)
    return table


def read_body(document: Document, header: Header, most_rows: int) -> Grid:
    """The rows below a header, checked against its width."""
    sheet, width = header.sheet, len(header.cells)
    grid = Grid.of(sheet.rows_below(header.line), sheet.name, most_rows)
    rows = Table(document, sheet.name, grid.lines, {})
    if document.kind == "text":
        rows.reject(
            grid.filled_from(width),
            lambda row: (
                f"has {grid.width[row]} cells, but the header has {width}. "
                "A cell that contains the separator needs quotation marks."
            ),
        )
        # Between spaces, there is no telling which cell is the missing one.
        report = rows.reject if sheet.separator == SPACES else rows.caution
        report(grid.width < width, lambda row: f"has only {grid.width[row]} of the header's {width} cells.")
    if len(grid) > 1 and _is_row_of_units(grid.row(0)):
        rows.findings.warn(
            f"{rows.place(0)}: is taken for a row of units, and left out. Nothing is converted."
        )
        grid = grid.select(slice(1, None))
    if len(grid) > 1 and is_total(next(cell for cell in grid.row(-1) if cell != "")):
        rows.findings.warn(f"{rows.place(-1)}: is taken for a row of totals, and left out.")
        return grid.select(slice(-1))
    return grid


def _is_row_of_units(cells: Sequence[Any]) -> bool:
    # Ids can look like units, so a row that has only such words is data.
    marked = any(not str(cell).isalpha() for cell in cells if cell != "")
    return marked and all(_UNIT_CELL.fullmatch(str(cell)) for cell in cells)


def is_total(cell: Any) -> bool:
    return bool(_TOTAL.fullmatch(str(cell)))


def choose_sheet(document: Document, headers: list[Header], role: str) -> Header:
    """One of the sheets that could hold the table."""
    if document.kind == "text" or len(headers) == 1:
        return headers[0]
    for header in headers:
        if simplified(header.sheet.title) in (role, role.removesuffix("s")):
            return header
    titles = [header.sheet.title for header in headers]
    raise InputError(
        f"{document.name}: the sheets {listed(titles)} could each hold the {role} table. "
        f"Name one after the file, as in {quoted(f'{document.path.name}#{titles[0]}')}."
    )


def _find_header(document: Document, sheets: list[Sheet], layout: Layout) -> Header:
    """The row that names the most fields. If it is incomplete, choosing the columns says so."""

    def merit(header: Header) -> tuple[bool, bool, int, int]:
        found = layout.match(header.cells, document.reading.columns)
        # Split at spaces, the words of a title can pass for column names.
        likely = bool(found) and header.sheet.separator != SPACES
        return not layout.lacking(found), likely, len(found), 0 if found else len(header.cells)

    best = [max((Header(sheet, *row) for row in sheet.head), key=merit) for sheet in sheets if sheet.head]
    if not best:
        raise InputError(f"{document.name}: has no table in its first rows.")
    best.sort(key=merit, reverse=True)
    return choose_sheet(document, [header for header in best if merit(header)[0]] or best[:1], layout.role)


def _match(table: Table, header: Sequence[Any], layout: Layout) -> tuple[list[Any], dict[str, list[int]]]:
    """The header with None for the columns that the scenario ignores, and where each field could be."""
    chosen, ignored = table.document.reading.columns, ignored_places(table.document, header, layout)
    table.unused = [str(header[place]) for place in sorted(ignored)]
    names = [None if place in ignored else name for place, name in enumerate(header)]
    found = layout.match(names, chosen)
    has = f"Its columns are {listed(header, 20)}."
    if ignored and layout.lacking(found) and not layout.lacking(layout.match(header, chosen)):
        raise InputError(
            f"{table.name}: network.ignore_columns leaves the {layout.role} table no column for "
            f"{listed(layout.lacking(found))}. To ignore a column of one table only, write its role before "
            'the name, as in "links.volume".'
        )
    for field, name in layout.own(chosen).items():
        if field not in found:
            raise MissingColumns(
                f"{table.name}: has no column {quoted(name)} (network.columns.{field}). {has}"
            )
    if lacking := layout.lacking(found):
        raise MissingColumns(
            f"{table.name}: the {layout.role} table has no column for {listed(lacking)}. {has} "
            + _advice(header, layout, lacking[0])
        )
    return names, found


def _advice(header: Sequence[Any], layout: Layout, field: str) -> str:
    if not layout.mappable:
        return "Name the columns in its first row."
    for other in (LINKS, DEMAND, NODES):
        if other.role != layout.role and not other.lacking(other.match(header, {})):
            return f"It looks like a {other.role} table: are the files swapped?"
    advice = f'Rename the column, or give its name under [network] as in columns.{field} = "NAME".'
    return f"{advice} {layout.hints.get(field, '')}".rstrip()
