"""Demand as a labelled matrix, in a table or an OMX file, turned into a row per OD pair."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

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
from scgray.model.wording import listed, quoted

_OMX_BLOCK = 2**22  # cells read at a time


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
    return _pairs(origins, zones, rows, places - (first + 1), trips)


def _label_position(sheet: Sheet, header_line: int) -> int:
    """The leftmost filled column below the header."""
    below = [cells for line, cells in sheet.head if line > header_line]
    return min(next(place for place, cell in enumerate(cells) if cell != "") for cells in below)


def _matrix_header(sheet: Sheet) -> Header | None:
    for index, (line, cells) in enumerate(sheet.head[:-1]):
        below = [row for _, row in sheet.head[index + 1 :]]
        first = _label_position(sheet, line)
        zones = cells[first + 1 :]
        as_wide = 2 * sum(len(row) <= len(cells) for row in below) > len(below)
        if as_wide and zones and "" not in zones:
            labelled = _has_zone_labels(cells[first], zones, [row[first] for row in below])
            return Header(sheet, line, cells) if labelled else None
    return None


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
    return _pairs(origins, zones, filled // len(zones), filled % len(zones), cells.select(filled))


def _pairs(origins: Table, zones: Sequence[Any], rows: Ints, places: Ints, trips: Cells) -> Table:
    limits.refuse_above(limits.MATRIX_ZONES, len(zones), "zones", origins.name)
    limits.refuse_above(limits.OD_PAIRS, len(rows), "OD pairs", origins.name)
    down, across = origins.columns["origin"], Cells.of(np.array(zones, dtype=object))
    destinations = Ids.of(across)
    if (twice := repeated(destinations.codes)).any():
        raise InputError(
            f"{origins.name}: zone {quoted(destinations[int(np.argmax(twice))])} has two columns."
        )
    ids = Ids.of(down)
    origins.reject(
        repeated(ids.codes) & ids.given,
        lambda row: f"zone {quoted(ids[row])} already has {origins.line(first_like(ids.codes, row))}.",
    )
    columns = {
        "origin": Cells(down.codes[rows], down.values),
        "destination": Cells(across.codes[places], across.values),
        "trips": trips,
    }
    lines = origins.lines[rows]
    return Table(origins.document, origins.name, lines, columns, ("trips",), separator=origins.separator)


def read_omx(document: Document, matrix: str | None, matrix_key: str, lookup: str | None) -> Table:
    import h5py

    try:
        with h5py.File(document.path, "r") as file:
            groups = {
                group: {name: item for name, item in file[group].items() if isinstance(item, h5py.Dataset)}
                for group in ("data", "lookup")
                if isinstance(file.get(group), h5py.Group)
            }
            data = _choose(document, groups.get("data", {}), matrix, "matrix", matrix_key)
            name = f"{document.name}, matrix {quoted(data.name.rpartition('/')[2])}"
            if data.ndim != 2 or not 0 < data.shape[0] == data.shape[1] or data.dtype.kind not in "fiu":
                raise InputError(f"{name}: is not a square matrix of numbers.")
            limits.refuse_above(limits.MATRIX_ZONES, len(data), "zones", name)
            zones = _omx_zones(document, groups.get("lookup", {}), lookup, len(data))
            rows, places, trips = _nonzero_cells(data, name)
    except InputError:
        raise
    except (OSError, KeyError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(f"{document.name}: is not a readable OMX file ({quoted(error)}).") from None
    lines = np.arange(1, len(zones) + 1, dtype=np.int32)
    origins = Table(document, name, lines, {"origin": Cells.of(pd.Series(zones, dtype=object))})
    return _pairs(origins, zones, rows, places, Cells(np.arange(len(trips), dtype=np.int32), trips))


def _choose(document: Document, members: dict[str, Any], name: str | None, what: str, key: str) -> Any:
    if name in members:
        return members[name]
    if not members:
        raise InputError(f"{document.name}: has no {what}.")
    if name is None and len(members) == 1:
        return next(iter(members.values()))
    cause = f"has more than one {what}" if name is None else f"has no {what} {quoted(name)}"
    raise InputError(f"{document.name}: {cause}. Set {key} to one of {listed(members)}.")


def _omx_zones(document: Document, lookups: dict[str, Any], lookup: str | None, size: int) -> list[Any]:
    if not lookups and lookup is None:
        document.reading.findings.warn(
            f"{document.name}: has no lookup of zone labels, so its rows are taken for zones 1 to {size}."
        )
        return list(range(1, size + 1))
    zones = _choose(document, lookups, lookup, "lookup", "network.lookup")
    if zones.shape != (size,):
        raise InputError(f"{document.name}: the lookup {quoted(zones.name)} does not have {size} zones.")
    encoding = document.reading.encoding or "utf-8"
    return [zone.decode(encoding) if isinstance(zone, bytes) else zone for zone in zones[:].tolist()]


def _nonzero_cells(data: Any, name: str) -> tuple[Ints, Ints, np.ndarray]:
    rows, places, trips = [], [], []
    step = max(1, _OMX_BLOCK // len(data))
    for start in range(0, len(data), step):
        block = data[start : start + step]
        row, place = np.nonzero(block)
        rows.append((row + start).astype(np.int32))
        places.append(place.astype(np.int32))
        trips.append(block[row, place].astype(np.float64))
        limits.refuse_above(limits.OD_PAIRS, sum(map(len, rows)), "OD pairs", name)
    return np.concatenate(rows), np.concatenate(places), np.concatenate(trips)
