"""Numbers as people write them: with a decimal point or comma, and with marks between thousands."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from scgray.io.tables.cells import Cells
from scgray.model.arrays import Floats


def _number_pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"[1-9]\d{{0,2}}(?:[{grouping} '’]\d{{3}})+|\d*"
    return re.compile(rf"[+-]?(?:{whole})(?:[{decimal}]\d*)?(?:[eE][+-]?\d+)?")


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_GROUPING = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}


@dataclass(frozen=True)
class DecimalMark:
    """What a table's numbers show. With no `mark`, `doubtful` is a number that reads both ways."""

    mark: str | None
    doubtful: str = ""


def find_decimal_mark(columns: Iterable[Cells], point_is_usual: bool) -> DecimalMark:
    texts = [v for cells in columns if cells.values.dtype == object for v in cells.values if type(v) is str]
    if point_is_usual and not any("," in text for text in texts):
        return DecimalMark(".")
    votes, doubtful = {".": 0, ",": 0}, ""
    for text in texts:
        if "," in text or "." in text:
            fits = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(_tidy(text))]
            if len(fits) == 1:
                votes[fits[0]] += 1
                if votes[fits[0]] > 1000:
                    break
            elif fits:
                doubtful = doubtful or text
    if doubtful and not any(votes.values()):
        return DecimalMark(None, doubtful)
    return DecimalMark("," if votes[","] > votes["."] else ".")


def to_floats(cells: Cells, mark: str) -> Floats:
    """[cell] its number, or NaN if it is empty or holds none."""
    numbers = np.full(len(cells.values), np.nan)
    filled = ~cells.blank_values
    values = cells.values[filled]
    try:
        numbers[filled] = values.astype(np.float64) if mark == "." else [to_float(v, mark) for v in values]
    except (ValueError, OverflowError):
        numbers[filled] = [to_float(value, mark) for value in values]
    return numbers[cells.codes]


def to_float(value: Any, mark: str = ".") -> float:
    text = _tidy(str(value))
    if isinstance(value, str):
        if _NUMBER[mark].fullmatch(text):
            text = text.translate(_GROUPING[mark])
        elif "." in text and mark == ",":
            return np.nan
    try:
        return float(text)
    except ValueError:
        return np.nan


def _tidy(text: str) -> str:
    return text if text.isascii() else unicodedata.normalize("NFKC", text).replace("−", "-")
