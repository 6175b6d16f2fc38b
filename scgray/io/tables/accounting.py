"""Account for each column that is not read: it is harmless, the user has named it, or the warning does."""

import re
from collections.abc import Callable, Sequence
from difflib import get_close_matches
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
import pandas as pd

from scgray.io.tables.cells import Cells
from scgray.io.tables.ids import as_text, match_key
from scgray.io.tables.layout import Layout, Telltale, simplified
from scgray.io.tables.sources import Document, Reading
from scgray.io.tables.table import Table
from scgray.io.unread import seems_to_hold
from scgray.model.wording import quoted

# Names, notes, geometry and row numbers.
_HARMLESS = re.compile(
    r"((street|road|st|link|node|zone|project|alt|route|origin|destination|[od]|from|to)?(name|label)"
    r"|note|comment|remark|description|descr?|title|memo)s?\d?"
    r"|(the)?geom(etry)?(wkt|astext|id)?|wkt|shape(leng|length|len|area)?|bbox"
    r"|(ogc)?fid|gid|objectid\d*|globalid|uu?id|id|row(id|no|number)?|index|unnamed\d+|osm\w*id"
)
_IN_ANY_TABLE = (
    Telltale(
        r"period|^tod$|timeofday|timeday|^(depart|start|end)(ure)?(time|hour)?$|^hour$",
        "periods",
        "Every row counts, whatever its period.",
        None,
    ),
    Telltale(r"^year$|scenario", "years or scenarios", "Every row counts: keep only those of one.", None),
)
# Their names are near too many others, or their columns do not change the answer.
_NEVER_MISSPELT = ("geometry", "facility", "dir_flag", "slope", "directed", "uses", "plf", "crs", "rule")
_FALSE = {"", "false", "no", "n", "none", "nan", "null"}
_UNREMARKABLE = {"1", "true", "yes", "open", "active", "existing", "all"}  # as a whole column's one value


def ignored_places(document: Document, header: Sequence[Any], layout: Layout) -> set[int]:
    """The columns that network.ignore_columns keeps from being read.

    A name alone does so in the tables of the network and its travellers. Elsewhere it takes the table's role, as in
    "candidates.weight", lest a road's `class` or `cost` take a candidate's or a project's with it.
    """
    own, places = f"{layout.role}.", set()
    for entry in document.reading.ignored:
        if "*" not in entry and (
            entry.startswith(own) or not document.key.startswith(("leader", "decision"))
        ):
            name = entry.removeprefix(own)
            exact = {place for place, cell in enumerate(header) if str(cell).strip() == name}
            places |= exact or {p for p, cell in enumerate(header) if simplified(cell) == simplified(name)}
    return places


def is_waived(name: str, reading: Reading) -> bool:
    """Whether the user wants no warning of an unread column or file. A star stands for any text."""
    return any(
        fnmatchcase(name.lower(), entry.lower().replace("[", "[[]"))
        if "*" in entry
        else simplified(entry) == simplified(name)
        for entry in reading.ignored
    )


def account_for(table: Table, name: str, cells: Callable[[], Cells], layout: Layout) -> None:
    """Put a column that no field has taken in the warning, unless it cannot matter."""
    simple = simplified(name)
    # The user has chosen another column for the field of this name.
    passed_over = simple in map(simplified, layout.own(table.document.reading.columns))
    if passed_over or _HARMLESS.fullmatch(simple) or re.fullmatch(layout.harmless, simple):
        return
    values = distinct(cells().without_gaps())
    if not values:
        return
    signs = (sign for sign in (*layout.telltales, *_IN_ANY_TABLE) if sign.unless not in table)
    sign = next((sign for sign in signs if re.search(sign.pattern, simple)), None)
    if sign is None:
        absent = {simplified(field): field for field in layout.fields if field not in table}
        near = get_close_matches(
            simple, [key for key in absent if absent[key] not in _NEVER_MISSPELT], 1, 0.8
        )
        leave_unread(table, name, f". Did you mean {quoted(absent[near[0]])}?" if near else "")
    elif values - _FALSE - set(sign.neutral) if sign.neutral else len(values) > 1 or values - _UNREMARKABLE:
        leave_unread(table, name, seems_to_hold(sign.holds, sign.advice))


def leave_unread(table: Table, name: str, hint: str = "") -> None:
    if not is_waived(name, table.document.reading):
        table.findings.unread.columns.setdefault(table.name, {})[name] = hint


def distinct(cells: Cells) -> set[str]:
    """The first thousand values, in lower case and without needless decimals."""
    values = pd.unique(cells.values[np.unique(cells.codes[~cells.blank])])
    return {re.sub(r"^(\d+)[.,]0+$", r"\1", match_key(as_text(value))).lower() for value in values[:1000]}
