"""Choose the column for each field."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from scgray.io.tables.accounting import account_for, distinct, leave_unread
from scgray.io.tables.cells import Cells
from scgray.io.tables.ids import Ids
from scgray.io.tables.layout import REVERSE, Layout, other_side, simplified, unit_in
from scgray.io.tables.numbers import to_floats
from scgray.io.tables.table import Table
from scgray.model.errors import InputError
from scgray.model.wording import quoted

Column = Callable[[int], Cells]  # the cells at a position of the header

_SIDES = (("ab", "ba"), ("forward", "backward"), ("fwd", "bwd"))
_ZERO_IS_EMPTY = ("toll", "preload")
_HIGHEST_EXPONENT = 20
_ANY_WILL_DO = ("link", "facility", "geometry")  # fields whose other columns say the same in other words


def take_columns(
    table: Table, header: Sequence[Any], found: Mapping[str, list[int]], column: Column, layout: Layout
) -> None:
    """Fill the table with the best column of those `found` for each field, and account for the rest."""
    column, names = cache(column), ["" if name is None else str(name) for name in header]
    used: set[int] = set()
    matched = _lettered_nodes(names, found, column, layout.own(table.document.reading.columns))
    if matched:
        rest = [None if place in matched else name for place, name in enumerate(header)]
        found = layout.match(rest, table.document.reading.columns)
    for field, places in found.items():
        _refuse_clashes(table, field, names, places, column, layout)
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
        # A first column with no name holds the row numbers of pandas or R.
        if place not in used and header[place] is not None and (name.strip() or place):
            if name.strip():
                table.unused.append(name)
                table.spare[name] = partial(column, place)
            if place not in matched:
                account_for(table, name.strip() or f"column {place + 1}", partial(column, place), layout)
    table.findings.columns.setdefault(
        table.document.key, {"used": dict(table.headers), "unused": table.unused}
    )


def _lettered_nodes(
    names: Sequence[str], found: Mapping[str, list[int]], column: Column, chosen: Mapping[str, str]
) -> set[int]:
    """Cube's A and B where other columns give the ends. Their values tell them from a coefficient and an exponent."""
    places = {place for place, name in enumerate(names) if name.strip().lower() in ("a", "b")}
    delay = {place for field in ("b", "power") if field not in chosen for place in found.get(field, ())}
    if len(places) != 2 or not places & delay or places & set(found.get("from", ())):
        return set()
    numbers = np.array([to_floats(column(place), ".") for place in sorted(places)])
    if not ((numbers >= 1) & (numbers % 1 == 0)).all():
        return set()
    ends = [Ids.of(column(found[end][0])) for end in ("from", "to") if end in found]
    nodes = [ids[row] for ids in ends for row in range(numbers.shape[1])]
    pairs = set(zip(nodes, numbers.ravel(), strict=False))
    renumbers = len(pairs) == len(set(nodes)) == len(np.unique(numbers)) > 2
    is_copy = bool(pairs) and all(node == f"{number:.0f}" for node, number in pairs)
    return places if renumbers or is_copy or numbers.max() > _HIGHEST_EXPONENT else set()


def _with_twins(names: Sequence[str], places: Sequence[int]) -> list[list[int]]:
    """Each place, followed by that of the column for the way back if there is one."""
    positions = {simplified(name): place for place, name in enumerate(names)}
    twins = (
        next(
            filter(None, (other_side(simplified(names[place]), positions, *words) for words in _SIDES)), None
        )
        for place in places
    )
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
    for place, *_ in others if field not in _ANY_WILL_DO else ():
        has_unit = any(layout.unit_suffix(field, names[at]) or unit_in(names[at]) for at in (place, best[0]))
        agrees = cells[place].equals(cells[best[0]]) or (
            has_unit and _in_proportion(cells[place], cells[best[0]])
        )
        if place not in common and not agrees and not re.fullmatch(layout.harmless, simplified(names[place])):
            hint = f": {field} is read from the column {quoted(names[best[0]])}, not from {quoted(names[place])}."
            advice = f" Set network.columns.{field} to choose." if layout.mappable else ""
            leave_unread(table, names[place], hint + advice)
    return best + common


def _in_proportion(one: Cells, other: Cells) -> bool:
    """Whether two columns hold the same in different units, but for rounding."""
    own, others = (np.fmax(to_floats(cells, "."), to_floats(cells, ",")) for cells in (one, other))
    if not (both := (own > 0) & (others > 0)).any():
        return False
    ratio = own[both] / others[both]
    return bool(np.isclose(ratio, np.median(ratio), rtol=0.1).mean() > 0.9)


def _refuse_clashes(
    table: Table, field: str, names: Sequence[str], places: Sequence[int], column: Column, layout: Layout
) -> None:
    """Two columns whose names are equally good must agree."""
    first, *others = places
    for place in others:
        one, other = names[first], names[place]
        is_better = layout.is_exact(field, one) and not layout.is_exact(field, other)
        if is_better or simplified(one) != simplified(other):
            continue
        own, rival = column(first), column(place)
        if own.blank.all() or rival.blank.all() or own.equals(rival):
            continue
        if one.lower() == other.lower():
            raise InputError(
                f"{table.name}: has two columns named {quoted(one)}, and they differ. Remove or rename one."
            )
        if not (unit_in(one) and unit_in(other) and _in_proportion(own, rival)):
            choose = f"Name one as network.columns.{field}" if layout.mappable else "Remove or rename one"
            raise InputError(
                f"{table.name}: the columns {quoted(one)} and {quoted(other)} could each be {field}, and they "
                f"differ. {choose}."
            )


def _has_content(cells: Cells, field: str) -> bool:
    if field in _ZERO_IS_EMPTY:
        return bool(distinct(cells) - {"", "0"})
    return not cells.blank.all()
