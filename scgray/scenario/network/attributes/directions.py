"""From a row per road to a row per direction of travel."""

from dataclasses import replace

import numpy as np
import pandas as pd

from scgray.io.findings import Findings
from scgray.io.tables.accounting import leave_unread
from scgray.io.tables.ids import MISSING, match_key
from scgray.io.tables.layout import REVERSE
from scgray.io.tables.table import Table
from scgray.model.arrays import Bools, Ints
from scgray.model.wording import counted, listed, quoted
from scgray.scenario.network.dialects import dialect_of

CLOSED, FORWARD, BACKWARD, BOTH = range(4)  # a bit for each direction


def _codes(**words: str) -> dict[str, int]:
    ways = {"forward": FORWARD, "backward": BACKWARD, "both": BOTH, "closed": CLOSED}
    return {word: ways[name] for name, text in words.items() for word in text.split()}


_WORDS = _codes(
    forward="1 +1 ab ft forward oneway one-way one_way",
    backward="-1 ba tf backward reverse reversed",
    both="0 both twoway two-way two_way bidirectional reversible alternating",
    closed="closed",
)
_GIS_LETTERS = _codes(forward="f", backward="t", both="b", closed="n")
_ONE_WAY = _codes(forward="true t yes y", both="false f no n unknown")
_PGROUTING = _codes(both="2 3")
# "ways" is worked out from a router's costs, and "one_way" is osm2pgrouting's twin of "oneway".
_FIELDS = ("ways", "directed", "direction", "oneway", "one_way", "twoway")
_COMPASS = {
    f"{point}{end}" for point in ("n", "s", "e", "w", "ne", "nw", "se", "sw") for end in ("", "b")
} | {f"{point}{end}" for point in ("north", "south", "east", "west", "in", "out") for end in ("", "bound")}
_MOSTLY = 0.9


def split_directions(table: Table, tail: Ints, head: Ints) -> tuple[Table, Bools]:
    """The table with a row per link, and [link] whether it runs against its row.

    The two links of a two-way row follow one another, and both keep its `from` and `to`.
    `tail` and `head` are the rows' nodes.
    """
    ways = _ways(table, tail, head)
    row, side = np.nonzero(np.column_stack([ways & FORWARD, ways & BACKWARD]))
    links, back = table.select(row), side == 1
    for field in [field.removesuffix(REVERSE) for field in table.columns if field.endswith(REVERSE)]:
        links.columns[field] = links.columns[field].where(~back, links.columns.pop(field + REVERSE))
        if (other := links.headers.pop(field + REVERSE)) != links.headers[field]:
            links.headers[field] += f" or {other}"
    if back.any():
        for field, name in table.headers.items():
            if field + REVERSE not in table and "ab" in (name.lower()[:2], name.lower()[-2:]):
                table.findings.warn(
                    f"{table.name}: has no column like {quoted(name)} for the way back, so it serves both ways."
                )
    return links, back


def _ways(table: Table, tail: Ints, head: Ints) -> Ints:
    """[row] by the first of the columns that can say, and else by which directions have values."""
    sided = [
        field for field in ("capacity", "vdf_cap1", "free_flow_time", "speed") if field + REVERSE in table
    ]
    ways, reasons = None, []
    chosen = table.document.reading.columns
    dialect = dialect_of(table)

    def read(source: Table, field: str) -> Ints | None:
        ways = _stated_ways(source, field)
        trusted = field in (*chosen, "ways") or dialect == "aequilibrae" or (sided and dialect != "osmnx")
        return ways if ways is None or trusted else _unless_listed_twice(source, field, ways, tail, head)

    for field in sorted(_FIELDS, key=lambda field: field not in chosen):
        if ways is None and table.given(field).any():
            if (ways := read(table, field)) is not None:
                reasons.append(table.title(field))
                continue
        elif ways is not None and table.given(field).any() and not chosen.keys() & set(_FIELDS):
            # Its faults do not matter, but a different answer does.
            reading = replace(table.document.reading, findings=Findings())
            other = read(replace(table, document=replace(table.document, reading=reading)), field)
            decided = np.where(ways == MISSING, FORWARD, ways)
            if other is not None and ((other != decided) & (other != MISSING) & (ways != CLOSED)).any():
                hint = f": it disagrees with {quoted(reasons[0])}, which gives the directions."
                advice = f" Set network.columns.{field.replace('_', '')} to use it instead."
                leave_unread(table, table.title(field), hint + advice)
        table.set_aside(field)
    if ways is None:
        ways = np.full(len(table), MISSING)
    if (ways == MISSING).any():
        ways = np.where(ways == MISSING, _ways_with_values(table, sided), ways)
        reasons += [table.title(field + REVERSE) for field in sided[:1]]
    if (ways != FORWARD).any():
        counts = np.bincount(ways, minlength=4)
        table.findings.notes.append(
            f"{table.name}: by {listed(reasons)}, traffic runs both ways on {counted(counts[BOTH], 'row')}"
            + (f", only backwards on {counts[BACKWARD]:,}" if counts[BACKWARD] else "")
            + (f", and neither way on {counts[CLOSED]:,}." if counts[CLOSED] else ".")
        )
    return ways


def _stated_ways(table: Table, field: str) -> Ints | None:
    """[row] MISSING where the cell does not say. None if the column is about something else."""
    if field == "directed":
        return np.where(table.given(field), np.where(table.flags(field, True), FORWARD, BOTH), MISSING)
    if field == "twoway":
        return np.where(table.flags(field, False), BOTH, FORWARD)
    cells, title = table.ids(field), table.title(field)
    words = [match_key(word.replace("−", "-")).lower() for word in cells.names]
    known = _WORDS | ({} if field == "direction" else _ONE_WAY) | (_PGROUTING if title == "one_way" else {})
    if field == "direction" or {"b", "ft", "tf"} & set(words):
        known |= _GIS_LETTERS
    if field == "direction" and set(words) <= _COMPASS:
        return None
    if "2" in words and not {"0", "-1"} & set(words):
        known = {**known, "2": BOTH}
    ways = cells.per_row(np.array([known.get(word, MISSING) for word in words]))
    unknown = cells.given & (ways == MISSING)
    codes = "yes, no or -1" if field == "oneway" else "1 (forwards), -1 (backwards) or 0 (both ways)"
    if 2 * unknown.sum() > cells.given.sum():
        table.findings.warn(
            f"{table.name}: the column {quoted(title)} is ignored, since it holds {listed(cells.names, 4)}. "
            f"If it gives the directions of travel, write {codes}. If not, list it in network.ignore_columns."
        )
        return None
    table.reject(unknown, lambda row: f"{title} is {quoted(cells[row])}, and must be {codes}.")
    return np.where(cells.given | (field != "oneway"), ways, BOTH)


def _unless_listed_twice(table: Table, field: str, ways: Ints, tail: Ints, head: Ints) -> Ints:
    """OSMnx and others keep the column after they have given each direction a row of its own."""
    # A `direction` of -1 may only label the second row of a pair, but a `oneway` of -1 means what it says.
    kept = (ways == CLOSED) | ((ways == BACKWARD) & (field != "direction"))
    other = (ways != FORWARD) & (ways != MISSING) & ~kept & (tail != head)
    size, title = int(max(tail.max(), head.max())) + 1, quoted(table.title(field))
    opposed = pd.Index(head.astype(np.int64) * size + tail).isin((tail.astype(np.int64) * size + head)[~kept])
    if not other.any() or opposed[other].mean() < _MOSTLY:
        if field == "direction" and "2" in map(match_key, table.ids(field).names):
            table.findings.warn(
                f"{table.name}: in the column {title}, 2 is taken to mean both ways. Set network.columns.direction "
                "to confirm that, or list the column in network.ignore_columns."
            )
        return ways
    if field == "directed":
        table.findings.warn(
            f"{table.name}: rows that are not directed also have a row for the way back, so each direction has "
            f"two links. If that is not meant, list {title} in network.ignore_columns."
        )
        return ways
    message = f"{table.name}: each direction has a row already, so the column {title} adds no links."
    if field != "direction":
        table.findings.notes.append(message)
    else:
        table.findings.warn(
            f"{message} Set network.columns.direction to apply it, or list it in network.ignore_columns."
        )
    return np.where(kept, ways, FORWARD)


def _ways_with_values(table: Table, sided: list[str]) -> Ints:
    """[row] by the first of `sided` that has a value: a direction in which that is empty or 0 does not exist."""
    ways = np.full(len(table), CLOSED)
    for field in sided:
        # A fault counts as a value, so that it is reported later.
        forward, backward = (
            table.given(side) & (table.unchecked_numbers(side) != 0) for side in (field, field + REVERSE)
        )
        ways = np.where(ways == CLOSED, FORWARD * forward + BACKWARD * backward, ways)
    return np.where(ways == CLOSED, FORWARD, ways)
