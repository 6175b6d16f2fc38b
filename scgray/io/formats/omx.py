"""Demand in an Open Matrix file."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from scgray.io import limits
from scgray.io.formats.matrices import pair_table
from scgray.io.tables.cells import Cells
from scgray.io.tables.columns import Layout
from scgray.io.tables.sources import Document
from scgray.io.tables.table import Table
from scgray.model.arrays import Ints
from scgray.model.errors import InputError
from scgray.model.wording import listed, quoted

_BLOCK = 2**22  # cells read at a time


def recognises(document: Document, layout: Layout) -> bool:
    return document.start.startswith(b"\x89HDF")


def read(document: Document, layout: Layout) -> Table:
    import h5py

    if layout.role != "demand":
        raise InputError(f"{document.name}: is an OMX file, which can hold only demand.")
    document = replace(document, kind="binary")
    matrix, lookup = document.reading.matrix, document.reading.lookup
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
            if data.ndim != 2 or not 0 < data.shape[0] == data.shape[1] or data.dtype.kind not in "fiu":
                raise InputError(f"{name}: is not a square matrix of numbers.")
            limits.refuse_above(limits.MATRIX_ZONES, len(data), "zones", name)
            zones = _zones(document, groups.get("lookup", {}), lookup, len(data))
            rows, places, trips = _nonzero_cells(data, name)
    except InputError:
        raise
    except (OSError, KeyError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(f"{document.name}: is not a readable OMX file ({quoted(error)}).") from None
    lines = np.arange(1, len(zones) + 1, dtype=np.int32)
    origins = Table(document, name, lines, {"origin": Cells.of(pd.Series(zones, dtype=object))})
    return pair_table(origins, zones, rows, places, Cells(np.arange(len(trips), dtype=np.int32), trips))


def _choose(document: Document, members: dict[str, Any], name: str | None, what: str, key: str) -> Any:
    if name in members:
        return members[name]
    if not members:
        raise InputError(f"{document.name}: has no {what}.")
    if name is None and len(members) == 1:
        return next(iter(members.values()))
    cause = f"has more than one {what}" if name is None else f"has no {what} {quoted(name)}"
    raise InputError(f"{document.name}: {cause}. Set {key} to one of {listed(members)}.")


def _zones(document: Document, lookups: dict[str, Any], lookup: str | None, size: int) -> list[Any]:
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
    step = max(1, _BLOCK // len(data))
    for start in range(0, len(data), step):
        block = data[start : start + step]
        row, place = np.nonzero(block)
        rows.append((row + start).astype(np.int32))
        places.append(place.astype(np.int32))
        trips.append(block[row, place].astype(np.float64))
        limits.refuse_above(limits.OD_PAIRS, sum(map(len, rows)), "OD pairs", name)
    return np.concatenate(rows), np.concatenate(places), np.concatenate(trips)
