"""Fill empty cells from the scenario's defaults, by facility type."""

import re
from collections.abc import Mapping

import numpy as np

from scgray.io.tables.layout import simplified
from scgray.io.tables.table import Table
from scgray.model.arrays import Bools, Floats
from scgray.model.wording import counted, listed, quoted

OTHER = "other"  # stands for every facility type that is not named

_MEANINGS = {"capacity": "per lane", "speed": "in the table's unit"}


def with_default(
    table: Table, field: str, rows: Bools, default: float | Mapping[str, float] | None
) -> tuple[Floats, Bools]:
    """[row] the field's numbers, checked on `rows`, and which of them come from network.default_<field>."""
    values, key = table.numbers(field, np.nan, where=rows), f"network.default_{field}"
    empty = rows & ~table.given(field)
    fill = _by_row(table, default, key)
    filled = (empty | (rows & (values == 0))) & ~np.isnan(fill)
    if filled.any():
        table.findings.notes.append(
            f"{table.name}: {key} gives the {field} of {counted(filled.sum(), 'link')}."
        )
    kinds, lacking = table.ids("facility"), empty & ~filled
    if lacking.any():
        names = kinds.names[np.unique(kinds.codes[lacking & kinds.given])]
        advice = f"Fill it in, or set {key}, {_MEANINGS[field]}"
        if len(names):
            advice += f": one number, or one for each of {listed(names)}, as in {{ {quoted(names[0])} = … }}"
        first = int(np.argmax(lacking))
        table.reject(
            lacking, lambda row: f"{table.title(field)} is empty." + (f" {advice}." if row == first else "")
        )
    return np.where(filled, fill, values), filled


def _by_row(table: Table, default: float | Mapping[str, float] | None, key: str) -> Floats:
    if not isinstance(default, Mapping):
        return np.full(len(table), np.nan if default is None else default)
    kinds, by_kind = table.ids("facility"), {simplified(kind): value for kind, value in default.items()}
    other = by_kind.get(OTHER, np.nan)
    if "facility" not in table:
        table.findings.warn(
            f"{table.name}: has no column of facility types for {key}. Name it as network.columns.facility."
        )

    def value(kind: str) -> float:
        # OSMnx lists the types of the ways that it merged.
        names = [kind, *(re.findall(r"\w+", kind) if kind.startswith("[") else ())]
        return next((by_kind[simplified(name)] for name in names if simplified(name) in by_kind), other)

    return np.array([*map(value, kinds.names), other])[kinds.codes]
