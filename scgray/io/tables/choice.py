"""Choose the column for each field, and account for every column that is left."""

import re
from collections.abc import Callable, Mapping, Sequence
from difflib import get_close_matches
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from scgray.io.tables.cells import Cells
from scgray.io.tables.ids import as_text, match_key
from scgray.io.tables.layout import REVERSE, Layout, other_side, simplified
from scgray.io.tables.table import Table
from scgray.model.errors import InputError
from scgray.model.wording import quoted

Column = Callable[[int], Cells]  # the cells at a position of the header

_ZERO_IS_EMPTY = ("toll", "preload")
# Their names are near too many others, or their columns do not change the answer.
_NEVER_MISSPELT = ("geometry", "facility", "dir_flag", "slope", "directed", "uses", "plf", "crs", "rule")
_FALSE = {"", "false", "no", "n", "none", "nan", "null"}


def take_columns(
    table: Table, header: Sequence[Any], found: Mapping[str, list[int]], column: Column, layout: Layout
) -> None:
    """Fill the table with the best column of those `found` for each field."""
    column, names = cache(column), [str(name) for name in header]
    used: set[int] = set()
    matched: set[int] = set()
    for field, places in found.items():
        _refuse_clashes(table, names, places, column)
        choices = _with_twins(names, places) if field in layout.sided else [[place] for place in places]
        cells = {
            place: column(place).without_gaps() if field in layout.gappy else column(place)
            for choice in choices
            for place in choice
        }
        matched.update(cells)
        used.update(_take_best(table, field, names, choices, cells, layout))
    table.number_fields = [field for field in table.columns if field.removesuffix(REVERSE) in layout.numbers]
    for place, name in enumerate(names):
        if place not in used and name.strip():
            table.unused.append(name)
            if place not in matched:
                _caution_unused(table, name, partial(column, place), layout)


def _with_twins(names: Sequence[str], places: Sequence[int]) -> list[list[int]]:
    """Each place, followed by that of the column for the way back if there is one."""
    positions = {simplified(name): place for place, name in enumerate(names)}
    twins = (other_side(simplified(names[place]), positions) for place in places)
    return [[place, positions[twin]] if twin else [place] for place, twin in zip(places, twins, strict=True)]


def _take_best(
    table: Table,
    field: str,
    names: Sequence[str],
    choices: list[list[int]],
    cells: Mapping[int, Cells],
    layout: Layout,
) -> list[int]:
    """Read the first choice that is not empty, and return the places used."""
    filled = [choice for choice in choices if any(_has_content(cells[place], field) for place in choice)]
    best, *others = filled or choices[:1]
    # A column for both directions fills the gaps in those for each.
    stem = re.sub("^ab|ab$", "", simplified(names[best[0]]))
    common = [place for place, *_ in others if len(best) > 1 and simplified(names[place]) == stem][:1]
    for side, place in zip((field, field + REVERSE), best, strict=False):
        table.columns[side] = cells[place].filled(cells[common[0]]) if common else cells[place]
        table.headers[side] = names[place]
    for place, *_ in others if field in layout.numbers else ():
        is_rival = place not in common and not layout.unit_suffix(field, names[place])
        if is_rival and not cells[place].equals(cells[best[0]]):
            table.findings.warn(
                f"{table.name}: {field} is read from the column {quoted(names[best[0]])}, "
                f"not from {quoted(names[place])}."
                + (f" Set network.columns.{field} to choose." if layout.mappable else "")
            )
            break
    return best + common


def _refuse_clashes(table: Table, names: Sequence[str], places: Sequence[int], column: Column) -> None:
    first, *others = places
    for place in others:
        if simplified(names[place]) == simplified(names[first]):
            filled = not column(first).blank.all() and not column(place).blank.all()
            if filled and not column(place).equals(column(first)):
                raise InputError(
                    f"{table.name}: has two columns named {quoted(names[first])}, and they differ. "
                    "Remove or rename one."
                )


def _has_content(cells: Cells, field: str) -> bool:
    if field in _ZERO_IS_EMPTY:
        return bool(_distinct(cells) - {"", "0"})
    return not cells.blank.all()


def _distinct(cells: Cells) -> set[str]:
    values = pd.unique(cells.values[np.unique(cells.codes[~cells.blank])])
    return {re.sub(r"^(\d+)[.,]0+$", r"\1", match_key(as_text(value))).lower() for value in values[:1000]}


def _caution_unused(table: Table, name: str, cells: Callable[[], Cells], layout: Layout) -> None:
    start, simple = f"{table.name}: the column {quoted(name)} is ignored", simplified(name)
    absent = {simplified(field): field for field in layout.fields if field not in table}
    near = get_close_matches(simple, [key for key in absent if absent[key] not in _NEVER_MISSPELT], 1, 0.8)
    sign = next(
        (sign for sign in layout.telltales if re.search(sign.pattern, simple) and sign.unless not in table),
        None,
    )
    if sign:
        values = _distinct(cells())
        if len(values) > 1 if sign.neutral is None else values - _FALSE - set(sign.neutral):
            table.findings.warn(
                f"{start}, but seems to hold {sign.holds}. {sign.advice} "
                "If it does not matter, list it in network.ignore_columns."
            )
    elif near:
        table.findings.warn(f"{start}. Did you mean {quoted(absent[near[0]])}?")
