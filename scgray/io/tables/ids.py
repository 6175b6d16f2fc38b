"""Ids of nodes, zones and links: any text, kept as given and matched across files."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from scgray.io.tables.cells import Cells
from scgray.model.arrays import Bools, Ints, Labels

MISSING = -1

# Three zeros are left alone: 1.000 may be a thousand.
_WHOLE_NUMBER = re.compile(r"(-?\d+)[.,](?:0{1,2}|0{4,})")
_SCIENTIFIC = re.compile(r"[1-9](?:\.[0-9]+)?[eE]\+[01][0-9]")  # R writes 100000 as 1e+05


@dataclass(frozen=True, eq=False)
class Ids:
    """A column of ids."""

    codes: Ints  # [row] index into `names`, or MISSING where the cell is empty
    names: Labels  # distinct, each in the first spelling met

    @staticmethod
    def of(cells: Cells) -> "Ids":
        filled = ~cells.blank_values
        spelling, distinct = pd.factorize(cells.values[filled])
        texts = labels([value if type(value) is str else as_text(value) for value in distinct])
        merged, _ = pd.factorize(labels(map(match_key, texts)))
        code_of_value = np.full(len(cells.values), MISSING, dtype=np.int32)
        code_of_value[filled] = merged[spelling]
        return Ids(code_of_value[cells.codes], texts[~repeated(merged)])

    def __getitem__(self, row: int) -> str:
        return "" if self.codes[row] == MISSING else self.names[self.codes[row]]

    @property
    def given(self) -> Bools:
        return self.codes != MISSING

    def per_row(self, per_name: Ints) -> Ints:
        """[row] the entry for its id, or MISSING."""
        return np.append(per_name, MISSING).astype(np.int32)[self.codes]

    def where(self, test: Callable[[str], object]) -> Bools:
        """[row] whether the cell is filled and its text passes the test."""
        return np.array([*(bool(test(name)) for name in self.names), False])[self.codes]

    def positions_in(self, known: Iterable[str]) -> Ints:
        """[row] where its id stands in `known`, or MISSING."""
        return self.per_row(positions(self.names, known))


def labels(texts: Iterable[str]) -> Labels:
    return np.array(list(texts), dtype=object)


def as_text(value: Any) -> str:
    """Spreadsheets and DataFrames hold the id 12 as the number 12.0."""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def match_key(text: str) -> str:
    """The same for spellings that differ only by how a program saved them."""
    if text.isascii() and text.isdigit():
        return text
    if _SCIENTIFIC.fullmatch(text) and (number := Decimal(text)) == number.to_integral_value():
        return str(int(number))
    whole = _WHOLE_NUMBER.fullmatch(text)
    return whole[1] if whole else unicodedata.normalize("NFKC", text)


def positions(names: Iterable[str], known: Iterable[str]) -> Ints:
    """Where each name first stands in `known`, or MISSING."""
    keys = list(map(match_key, known))
    place = dict(zip(reversed(keys), range(len(keys) - 1, -1, -1), strict=True))
    return np.array([place.get(match_key(name), MISSING) for name in names], dtype=np.int32)


def sorted_distinct(names: Iterable[str]) -> Labels:
    """Numbers in rising order, then other text, so that the order of a file's rows does not matter."""
    spelling: dict[str, str] = {}
    for name in names:
        spelling.setdefault(match_key(name), name)
    order = sorted(spelling, key=lambda key: (len(key) if key.isdigit() else np.inf, key))
    return labels(spelling[key] for key in order)


def repeated(keys: Ints) -> Bools:
    """Whether each key occurred before."""
    return pd.Series(keys).duplicated().to_numpy()


def first_like(keys: Ints, row: int) -> int:
    return int(np.argmax(keys == keys[row]))
