"""CSV files that are safe to open in a spreadsheet and read back exactly."""

import csv
import os
import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

# Text that already starts with apostrophes gains one too, which keeps the escape reversible.
_FORMULA = re.compile(r"'*(?:\s*[=+\-@]|[\t\r])")
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+(?:\.[0-9]+)?")


def _needs_escape(text: str) -> bool:
    return bool(_FORMULA.match(text)) and not _NEGATIVE_NUMBER.fullmatch(text)


def escape(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{cell}" if isinstance(cell, str) and _needs_escape(cell) else cell


def unescape(cell: Any) -> Any:
    return cell[1:] if isinstance(cell, str) and cell[:1] == "'" and _needs_escape(cell[1:]) else cell


def write_csv(frame: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write the columns, without the index, as UTF-8."""
    safe = frame.rename(columns=escape)
    quoting = csv.QUOTE_MINIMAL
    for position, (_, column) in enumerate(frame.items()):
        if not pd.api.types.is_numeric_dtype(column):
            cells = [escape(cell) for cell in column.tolist()]
            safe.isetitem(position, pd.Series(cells, index=frame.index, dtype=object))
            if any(isinstance(cell, str) and "\r" in cell for cell in cells):
                quoting = csv.QUOTE_NONNUMERIC  # the csv module would leave a carriage return bare
    safe.to_csv(path, index=False, encoding="utf-8", lineterminator="\n", quoting=quoting)


def read_own_csv(path: str | os.PathLike[str], text_columns: Iterable[str] = ()) -> pd.DataFrame:
    """The inverse of `write_csv`. Those of `text_columns` that the file has stay text, even if empty."""
    # Everything is read as text because pandas' own float parser is not exact in every version.
    frame = pd.read_csv(path, encoding="utf-8", dtype=str, na_filter=False, skip_blank_lines=False)
    frame, texts = frame.rename(columns=unescape), set(text_columns)
    for name in frame.columns:
        frame[name] = frame[name].map(unescape) if name in texts else _typed(frame[name])
    return frame


def _typed(column: pd.Series) -> pd.Series | np.ndarray:
    cells = column.to_numpy(dtype=object)
    if len(cells) and set(cells) <= {"True", "False"}:
        return cells == "True"
    for kind in (np.int64, np.float64):
        with suppress(ValueError, OverflowError):
            return np.where(cells == "", "nan", cells).astype(kind)
    return column.map(unescape).mask(column == "")
