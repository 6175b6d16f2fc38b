"""CSV files that are safe to open in a spreadsheet and read back exactly."""

import csv
import os
import re
from collections.abc import Iterable
from typing import Any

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
    names = pd.read_csv(path, nrows=0, encoding="utf-8").columns
    texts = {escape(name) for name in text_columns}
    frame = pd.read_csv(
        path,
        encoding="utf-8",
        dtype=dict.fromkeys(texts, str),
        keep_default_na=False,
        na_values={name: [""] for name in names if name not in texts},
        float_precision="round_trip",
        skip_blank_lines=False,
        low_memory=False,
    )
    for name in names:
        if not pd.api.types.is_numeric_dtype(frame[name]):
            frame[name] = frame[name].map(unescape)
    return frame.rename(columns=unescape)
