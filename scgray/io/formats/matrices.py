"""Demand as a labelled matrix, turned into a row per OD pair."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from scgray.io import limits
from scgray.io.tables.cells import Cells, plain
from scgray.io.tables.ids import Ids, as_text, first_like, match_key, repeated
from scgray.io.tables.numbers import to_float
from scgray.io.tables.reader import Header, choose_sheet, is_total, read_body
from scgray.io.tables.sheets import Sheet, open_sheets
from scgray.io.tables.sources import Document
from scgray.io.tables.table import Table
from scgray.model.arrays import Ints
from scgray.model.errors import InputError
from scgray.model.wording import quoted

END_WORDS = re.compile(
    r"(?<![a-z])(?:(?P<origin>orig[a-z]*|from|o|otaz|ozone)|(?P<destination>dest[a-z]*|to|d|dtaz|dzone))(?![a-z])",
    re.IGNORECASE,
)


def read_matrix(document: Document) -> Table | None:
    """A table with origins down its first column and destinations along its header, if it is one."""
    if document.kind == "frame":
        return _frame_matrix(document)
    with open_sheets(document) as sheets:
        found = [header for sheet in sheets if (header := _matrix_header(sheet))]
        if not found:
            return None
        if document.kind == "text":
            found.sort(key=lambda header: (-_share_of_numbers(header), header.line, -len(header.cells)))
        header = choose_sheet(document, found, "demand")
        grid = read_body(document, header, limits.MATRIX_ZONES)
    first = _label_position(header.sheet, header.line)
    zones = _without_total(document, header.cells[first + 1 :])
    origins = Table(document, header.sheet.name, grid.lines, {"origin": grid.column(first)})
    origins.separator = header.sheet.separator
    rows, places, trips = grid.filled_cells(first + 1, first + 1 + len(zones))
    unlabelled = places[np.array([zone == "" for zone in zones])[places - (first + 1)]]
    if len(unlabelled):
        raise InputError(
            f"{origins.name}, line {header.line}: column {unlabelled.min() + 1} has no zone label."
        )
    return pair_table(origins, zones, rows, places - (first + 1), trips, header.cells[first])


def _label_position(sheet: Sheet, header_line: int) -> int:
    """The leftmost filled column below the header."""
    below = [cells for line, cells in sheet.head if line > header_line]
    return min(next(place for place, cell in enumerate(cells) if cell != "") for cells in below)


def _matrix_header(sheet: Sheet) -> Header | None:
    for index, (line, cells) in enumerate(sheet.head[:-1]):
        below = [row for _, row in sheet.head[index + 1 :]]
        first = _label_position(sheet, line)
        down = [row[first] for row in below]
        if 2 * sum(len(row) == len(cells) + 1 for row in below) > len(below) and len(cells) > 2:
            # R writes no corner. Otherwise it is the last label that is missing.
            if _keys(cells[: len(down)]) == _keys(down) and len(_keys(down)) == len(down) > 1:
                cells = ["", *cells]
            elif _keys(cells[first + 1 :]) <= _keys(down):
                cells = [*cells, ""]
        zones = [zone for zone in cells[first + 1 :] if zone != ""]
        as_wide = 2 * sum(len(row) <= len(cells) for row in below) > len(below)
        if as_wide and 2 * len(zones) > len(cells[first + 1 :]):
            labelled = _has_zone_labels(cells[first], zones, down)
            if labelled or "" not in cells[first + 1 :]:
                return Header(sheet, line, cells) if labelled else None
    return None


def _keys(zones: Sequence[Any]) -> set[str]:
    return {match_key(as_text(zone)) for zone in zones}


def _share_of_numbers(header: Header) -> float:
    """Of the first cells that should hold trips. The wrong separator leaves few."""
    first = _label_position(header.sheet, header.line) + 1
    cells = [
        cell for line, row in header.sheet.head if line > header.line for cell in row[first : first + 50]
    ]
    numbers = [not np.isnan([to_float(cell, mark) for mark in ".,"]).all() for cell in cells if cell != ""]
    return sum(numbers) / max(len(numbers), 1)


def _has_zone_labels(corner: Any, destinations: Sequence[Any], origins: Sequence[Any]) -> bool:
    """Tell a matrix from a long table, and from bare numbers whose zones would have to be guessed."""
    across = {match_key(as_text(zone)) for zone in destinations if not is_total(zone)}
    down = [match_key(as_text(zone)) for zone in origins if not is_total(zone)]
    if not np.isnan(to_float(corner)):
        return len(across) == len(destinations) > 2 and len(set(down)) == len(down) and across >= set(down)
    if corner == "" or all(zone.isdigit() for zone in across):
        return True
    return 2 * len(across.intersection(down)) > min(len(across), len(down))


def _without_total(document: Document, zones: Sequence[Any]) -> Sequence[Any]:
    if is_total(zones[-1]):
        document.reading.findings.warn(f"{document.name}: the last column is taken for totals, and left out.")
        return zones[:-1]
    return zones


def _frame_matrix(document: Document) -> Table | None:
    frame = document.frame
    corner, *zones = [plain(name) for name in frame.columns] or [""]
    if not zones or not len(frame) or len(frame) > limits.MATRIX_ZONES:
        return None
    if not _has_zone_labels(corner, zones, frame.iloc[:, 0].tolist()):
        return None
    zones = list(_without_total(document, zones))
    cells = Cells.of(frame.iloc[:, 1 : 1 + len(zones)].to_numpy().ravel())
    filled = np.flatnonzero(~cells.blank)
    lines = np.arange(1, len(frame) + 1)
    origins = Table(document, document.name, lines, {"origin": Cells.of(frame.iloc[:, 0])})
    return pair_table(origins, zones, filled // len(zones), filled % len(zones), cells.select(filled), corner)


def pair_table(
    origins: Table, zones: Sequence[Any], rows: Ints, places: Ints, trips: Cells, corner: Any = ""
) -> Table:
    """`origins` holds the rows' labels and `zones` the columns'. `corner` may say which is which."""
    limits.refuse_above(limits.MATRIX_ZONES, len(zones), "zones", origins.name)
    limits.refuse_above(limits.OD_PAIRS, len(rows), "OD pairs", origins.name)
    down, across = origins.columns["origin"], Cells.of(np.array(zones, dtype=object))
    destinations = Ids.of(across)
    if (twice := repeated(destinations.codes) & destinations.given).any():
        raise InputError(
            f"{origins.name}: zone {quoted(destinations[int(np.argmax(twice))])} has two columns."
        )
    ids = Ids.of(down)
    origins.reject(
        repeated(ids.codes) & ids.given,
        lambda row: f"zone {quoted(ids[row])} already has {origins.line(first_like(ids.codes, row))}.",
    )
    ends = ["destination", "origin"] if _is_transposed(origins, str(corner)) else ["origin", "destination"]
    columns = {
        ends[0]: Cells(down.codes[rows], down.values),
        ends[1]: Cells(across.codes[places], across.values),
        "trips": trips.without_gaps(),
    }
    lines = origins.lines[rows]
    return Table(origins.document, origins.name, lines, columns, ("trips",), separator=origins.separator)


def _is_transposed(table: Table, corner: str) -> bool:
    """Whether rows are destinations. A corner such as "to \\ from" names the rows first."""
    if stated := table.document.reading.matrix_rows:
        return stated == "destinations"
    ends = [match.lastgroup for match in END_WORDS.finditer(corner)]
    if ends[:1] != ["destination"]:
        return False
    # Alone, "to" is as often a heading for the labels to its right.
    transposed = "origin" in ends or corner.strip(" :>-→").lower() != "to"
    rows = "destinations" if transposed else "origins"
    if "origin" in ends:
        table.findings.notes.append(f"{table.name}: rows are {rows}, as its corner {quoted(corner)} says.")
    else:
        table.findings.warn(
            f"{table.name}: the corner says {quoted(corner)}, and rows are taken for {rows}. "
            'Set network.matrix_rows to "origins" or "destinations" to confirm or correct that.'
        )
    return transposed
