"""Demand in an Open Matrix file."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from scgray.io import limits
from scgray.io.formats.matrices import END_WORDS, pair_table
from scgray.io.tables.cells import Cells
from scgray.io.tables.ids import as_text
from scgray.io.tables.layout import Layout
from scgray.io.tables.numbers import to_float
from scgray.io.tables.sources import Document
from scgray.io.tables.table import Table
from scgray.model.arrays import Bools, Floats, Ints
from scgray.model.errors import InputError
from scgray.model.wording import listed, quoted

_BLOCK = 2**22  # cells read at a time
_DIMENSIONS = {"0": 0, "row": 0, "ori": 0, "1": 1, "col": 1, "des": 1}


def recognises(document: Document, layout: Layout) -> bool:
    return document.start.startswith(b"\x89HDF")


def read(document: Document, layout: Layout) -> Table:
    import h5py

    if layout.role != "demand":
        raise InputError(f"{document.name}: is an OMX file, which can hold only demand.")
    document = replace(document, kind="binary")
    matrix = document.reading.matrix
    matrix_key = document.key.removesuffix("demand") + "matrix"
    try:
        with h5py.File(document.path, "r") as file:
            groups = {
                group: {name: item for name, item in file[group].items() if isinstance(item, h5py.Dataset)}
                for group in ("data", "lookup")
                if isinstance(file.get(group), h5py.Group)
            }
            data = _choose(document, groups.get("data", {}), matrix, "matrix", matrix_key)
            name = f"{document.name}, matrix {quoted(data.name.rpartition('/')[2])}"
            if data.ndim != 2 or not min(data.shape) or data.dtype.kind not in "fiu":
                raise InputError(f"{name}: is not a matrix of numbers.")
            limits.refuse_above(limits.MATRIX_ZONES, max(data.shape), "zones", name)
            down, across = _zones(document, groups.get("lookup", {}), data.shape)
            rows, places, trips = _nonzero_cells(data, name)
            trips[_is_missing(trips, data, file)] = np.nan
    except InputError:
        raise
    except (OSError, KeyError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(f"{document.name}: is not a readable OMX file ({quoted(error)}).") from None
    lines = np.arange(1, len(down) + 1, dtype=np.int32)
    origins = Table(document, name, lines, {"origin": Cells.of(pd.Series(down, dtype=object))})
    return pair_table(origins, across, rows, places, Cells(np.arange(len(trips), dtype=np.int32), trips))


def _choose(document: Document, members: dict[str, Any], name: str | None, what: str, key: str) -> Any:
    if name in members:
        return members[name]
    if not members:
        raise InputError(f"{document.name}: has no {what}.")
    if name is None and len(members) == 1:
        return next(iter(members.values()))
    cause = f"has more than one {what}" if name is None else f"has no {what} {quoted(name)}"
    raise InputError(f"{document.name}: {cause}. Set {key} to one of {listed(members)}.")


def _zones(document: Document, lookups: dict[str, Any], shape: tuple[int, int]) -> list[list[Any]]:
    """The labels of the rows, and those of the columns."""
    wanted = document.reading.lookups
    if not lookups and not wanted:
        if shape[0] != shape[1]:
            raise InputError(f"{document.name}: is not a square matrix, and has no lookups of zone labels.")
        document.reading.findings.warn(
            f"{document.name}: has no lookup of zone labels, so its rows are taken for zones 1 to {shape[0]}."
        )
        return [list(range(1, shape[0] + 1))] * 2
    named = [_choose(document, lookups, name, "lookup", "network.lookup") for name in wanted]
    sides = {name: _sides(name, lookup, shape, len(lookups)) for name, lookup in lookups.items()}
    chosen = []
    for side, what in enumerate(("lookup for its rows", "lookup for its columns")):
        if len(named) == 2 or (named and side in sides[wanted[0]]):
            chosen.append(named[side] if len(named) == 2 else named[0])
            continue
        fitting = {name: lookups[name] for name in lookups if sides[name] == {side}} or {
            name: lookups[name] for name in lookups if side in sides[name]
        }
        if not fitting:
            raise InputError(
                f"{document.name}: has no {what}. If one serves both, name it twice, as in "
                f"network.lookup = {[next(iter(lookups))] * 2}."
            )
        chosen.append(_choose(document, fitting, None, what, "network.lookup"))
    for lookup, size in zip(chosen, shape, strict=True):
        if lookup.shape != (size,):
            raise InputError(f"{document.name}: the lookup {quoted(lookup.name)} does not have {size} zones.")
    encoding = document.reading.encoding or "utf-8"
    return [
        [zone.decode(encoding) if isinstance(zone, bytes) else zone for zone in lookup[:].tolist()]
        for lookup in chosen
    ]


def _sides(name: str, lookup: Any, shape: tuple[int, int], count: int) -> set[int]:
    """Whether a lookup labels rows (0), columns (1) or both: by its DIM, else its length, else its name."""
    stated = _attribute(lookup, "DIM").lower()
    if stated[:3] in _DIMENSIONS:
        return {_DIMENSIONS[stated[:3]]}
    if shape[0] != shape[1]:
        return {side for side in (0, 1) if lookup.shape == (shape[side],)}
    word = END_WORDS.search(name)
    side = _DIMENSIONS.get(str(word.lastgroup if word else name)[:3].lower()) if name[:1].isalpha() else None
    return {0, 1} if side is None or count == 1 else {side}


def _attribute(item: Any, name: str) -> str:
    """As text, since programs store one value as a number, as text or as an array of one."""
    values = np.ravel(item.attrs.get(name, [])).tolist()
    return "" if not values else values[0].decode() if isinstance(values[0], bytes) else as_text(values[0])


def _is_missing(trips: Floats, data: Any, file: Any) -> Bools:
    missing = to_float(_attribute(data, "NA") or _attribute(file, "NA"))
    if data.dtype.kind == "f":
        missing = float(data.dtype.type(missing))  # rounded as the cells were
    return trips == missing


def _nonzero_cells(data: Any, name: str) -> tuple[Ints, Ints, np.ndarray]:
    rows, places, trips = [], [], []
    step = max(1, _BLOCK // data.shape[1])
    for start in range(0, len(data), step):
        block = data[start : start + step]
        row, place = np.nonzero(block)
        rows.append((row + start).astype(np.int32))
        places.append(place.astype(np.int32))
        trips.append(block[row, place].astype(np.float64))
        limits.refuse_above(limits.OD_PAIRS, sum(map(len, rows)), "OD pairs", name)
    return np.concatenate(rows), np.concatenate(places), np.concatenate(trips)
