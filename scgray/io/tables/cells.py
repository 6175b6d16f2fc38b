"""Cells of a table, stored compactly."""

from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from scgray.io import limits
from scgray.model.arrays import Bools, Ints

Row = tuple[int, Sequence[Any]]  # a line number and the cells on that line

_BATCH = 500_000  # cells held as separate Python objects at one time
_GAPS = ["NaN", "nan", "NAN", "NA", "N/A", "n/a", "#N/A", "<NA>", "NULL", "Null", "null", "None", "<Null>"]


@dataclass(frozen=True, eq=False)
class Cells:
    """Cell i holds values[codes[i]], so work on a value is done once however often it occurs.

    Values are trimmed text or numbers. An empty cell is "", or NaN in an array of floats.
    """

    codes: Ints
    values: NDArray[Any]

    @staticmethod
    def of(column: pd.Series | NDArray[Any]) -> "Cells":
        column = pd.Series(column)
        if pd.api.types.is_float_dtype(column):
            return Cells(np.arange(len(column)), column.to_numpy(np.float64, na_value=np.nan))
        try:
            codes, distinct = pd.factorize(column)
        except TypeError:  # lists and the like
            codes, distinct = pd.factorize(column.map(str))
        values = ["", *(plain(value) for value in distinct.tolist())]
        return Cells((codes + 1).astype(np.int32), np.array(values, dtype=object))

    def __getitem__(self, row: int) -> Any:
        return self.values[self.codes[row]]

    def select(self, rows: slice | Bools | Ints) -> "Cells":
        """Some of the cells, with only the values that they use."""
        codes = self.codes[rows]
        used = np.zeros(len(self.values), dtype=bool)
        used[codes] = True
        return Cells((np.cumsum(used, dtype=np.int32) - 1)[codes], self.values[used])

    def where(self, kept: Bools, other: "Cells") -> "Cells":
        """These cells where `kept`, and elsewhere the other's."""
        parts = [self.values, other.values]
        if self.values.dtype != other.values.dtype:
            parts = [np.where(cells.blank_values, "", cells.values.astype(object)) for cells in (self, other)]
        codes = np.where(kept, self.codes, other.codes + len(self.values))
        return Cells(codes, np.concatenate(parts)).select(slice(None))

    def filled(self, other: "Cells") -> "Cells":
        return self.where(~self.blank, other)

    def without_gaps(self, ids: Iterable[str] = ()) -> "Cells":
        """With an empty cell for each way that programs write a missing value, unless it is one of `ids`."""
        if self.values.dtype != object:
            return self
        gaps = pd.Index(self.values, dtype=object).isin(set(_GAPS).difference(ids))
        return Cells(self.codes, np.where(gaps, "", self.values)) if gaps.any() else self

    def equals(self, other: "Cells") -> bool:
        own, others = self.values[self.codes], other.values[other.codes]
        differ = ~((own == others) | (self.blank & other.blank))
        if not differ.any():
            return True
        numbers = [pd.to_numeric(values[differ], errors="coerce") for values in (own, others)]
        return bool((numbers[0] == numbers[1]).all())

    @property
    def blank_values(self) -> Bools:
        return self.values == "" if self.values.dtype == object else np.isnan(self.values)

    @property
    def blank(self) -> Bools:
        return self.blank_values[self.codes]


def plain(value: Any) -> str | bytes | int | float:
    """A cell of a spreadsheet or DataFrame as trimmed text, a number or a binary geometry."""
    if isinstance(value, int | float | bytes) and not isinstance(value, bool):
        return value
    return "" if value is None else str(value).strip()


class Pool:
    """Gives codes to cells a batch at a time. Code 0 is the empty cell."""

    def __init__(self) -> None:
        self._batches = [np.array([""], dtype=object)]
        self._size = 1

    def add(self, cells: list[Any]) -> Cells:
        """The batch under its own codes. Adding `offset`, read beforehand, gives the pool's."""
        codes, distinct = pd.factorize(np.array(cells, dtype=object))
        values = np.array([v.strip() if type(v) is str else v for v in distinct], dtype=object)
        self._batches.append(values)
        self._size += len(values)
        return Cells(codes.astype(np.int32), values)

    @property
    def offset(self) -> int:
        return self._size

    @property
    def values(self) -> NDArray[np.object_]:
        return np.concatenate(self._batches)


@dataclass(frozen=True, eq=False)
class Grid:
    """Rows of any length. Row r has the codes flat[start[r] : start[r] + width[r]]."""

    flat: Ints  # ends with one spare 0
    values: NDArray[np.object_]
    start: Ints  # [row]
    width: Ints  # [row] at least 1
    lines: Ints  # [row]

    @staticmethod
    def of(rows: Iterable[Row], name: str, most_rows: int) -> "Grid":
        """Store the rows that are not empty."""
        pool, codes = Pool(), []
        widths, lines = array("i"), array("i")
        batch: list[Any] = []

        def store() -> None:
            limits.refuse_above(most_rows, len(lines), "rows", name)
            offset, cells = pool.offset, pool.add(batch)
            codes.append(np.where(cells.blank, 0, cells.codes + offset))
            batch.clear()

        for line, row in rows:
            if row:
                batch.extend(row)
                widths.append(len(row))
                lines.append(line)
                if len(batch) >= _BATCH:
                    store()
        store()
        width = np.array(widths, dtype=np.int32)
        flat = np.concatenate([*codes, np.zeros(1, dtype=np.int32)])
        grid = Grid(flat, pool.values, np.cumsum(width) - width, width, np.array(lines, dtype=np.int32))
        return grid.select(grid.filled_from(0))

    def __len__(self) -> int:
        return len(self.lines)

    def select(self, rows: slice | Bools) -> "Grid":
        return Grid(self.flat, self.values, self.start[rows], self.width[rows], self.lines[rows])

    def row(self, row: int) -> list[Any]:
        return list(self.values[self.flat[self.start[row] : self.start[row] + self.width[row]]])

    def column(self, position: int) -> Cells:
        codes = self.flat[np.where(position < self.width, self.start + position, -1)]
        return Cells(codes, self.values).select(slice(None))

    def filled_from(self, position: int) -> Bools:
        """[row] whether any cell at or after `position` has content."""
        filled = self.width > position
        if filled.any():
            start = self.start[filled]
            spans = np.column_stack([start + position, start + self.width[filled]]).ravel()
            filled[filled] = np.maximum.reduceat(self.flat, spans)[::2] > 0
        return filled

    def filled_cells(self, first: int, stop: int) -> tuple[Ints, Ints, Cells]:
        """The row, position and content of every filled cell from position `first` to before `stop`."""
        spans = [
            self.flat[start + first : start + min(width, stop)]
            for start, width in zip(self.start, self.width, strict=True)
        ]
        positions = [np.flatnonzero(span).astype(np.int32) for span in spans]
        rows = np.repeat(np.arange(len(self), dtype=np.int32), [len(found) for found in positions])
        codes = np.concatenate([span[found] for span, found in zip(spans, positions, strict=True)])
        return rows, np.concatenate(positions) + first, Cells(codes, self.values).select(slice(None))
