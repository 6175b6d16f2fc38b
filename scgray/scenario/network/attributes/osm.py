"""Rewrite OpenStreetMap's tags, and the columns of the routers built on it, as the fields of any link table."""

import re
from collections.abc import Callable

import numpy as np

from scgray.io.tables.cells import Cells
from scgray.io.tables.ids import labels, match_key
from scgray.io.tables.layout import REVERSE, simplified
from scgray.io.tables.table import Table
from scgray.model.arrays import Bools, Floats
from scgray.model.wording import quoted
from scgray.scenario.network.dialects import dialect_of

_NUMBER = re.compile(r"\d+(?:\.\d+)?")
_KILOMETRES_PER_MILE = 1.609344
_ROADS = "motorway trunk primary secondary tertiary unclassified residential service living_street"
_NOT_BUILT = "construction proposed planned abandoned razed disused platform raceway escape"
_OPEN = "yes permissive destination designated unknown"
_ACCESS = ("access", "vehicle", "motor_vehicle", "motorcar")  # each overrules those before it


def read_tags(table: Table) -> None:
    """On the table as it was read. What is not taken here stays in the warning of unread columns."""
    is_osm = dialect_of(table) == "osmnx" or (
        dialect_of(table) == "plain"
        and simplified(table.title("facility")) == "highway"
        and bool(_has(table, "facility", _ROADS).any())
    )
    _read_routers_ways(table)
    _fill_oneway(table, is_osm)
    _read_access(table, is_osm)
    _read_lanes(table, is_osm)
    if is_osm:
        _read_speeds(table)


def _has(table: Table, field: str, words: str) -> Bools:
    """[row] whether the cell has one of the words. A link merged from several ways has a list."""
    wanted = set(words.split())
    return table.ids(field).where(lambda cell: wanted & set(re.findall(r"-?\w+", match_key(cell).lower())))


def _read_routers_ways(table: Table) -> None:
    """osm4routing forbids a direction by a word, and pgRouting by a negative cost."""
    if table.can_take("car_forward") and table.take("car_ba", "car_backward"):
        table.take("car", "car_forward")
        forward, backward = (
            table.given(side) & ~_has(table, side, "forbidden 0 no false") for side in ("car", "car_ba")
        )
        for side in ("", REVERSE):
            cells, header = table.columns.pop("car" + side), table.headers.pop("car" + side)
            if "facility" + side not in table and (not side or table.headers["facility"] == "car_forward"):
                table.columns["facility" + side], table.headers["facility" + side] = cells, header
        name = "car_forward and car_backward"
    elif costs := _costs(table):
        forward = ~np.any([_signed(table, field) < 0 for field in costs], axis=0)
        backward = np.all([_signed(table, field + REVERSE) >= 0 for field in costs], axis=0)
        name = table.title(costs[0] + REVERSE)
        if simplified(table.title("length")) == "length" and "length" not in table.document.reading.columns:
            table.take("length", "length_m", numeric=True)  # osm2pgrouting's plain length is in degrees
    else:
        return
    ways = labels(["closed", "forward", "backward", "both"])
    table.columns["ways"], table.headers["ways"] = Cells(forward + 2 * backward, ways), name


def _signed(table: Table, field: str) -> Floats:
    return table.numbers(field, np.nan, signed=True, unbounded=True)


def _costs(table: Table) -> list[str]:
    """The fields that have a reverse cost. A cost that is not read as a time or a length gives only directions."""
    fields = []
    for name in ("cost_s", "cost"):
        field = next(
            (field for field, header in table.headers.items() if simplified(header) == simplified(name)), name
        )
        if table.take(field + REVERSE, f"reverse_{name}", f"r{name}", numeric=True):
            if field not in table and not table.take(field, name, numeric=True):
                table.columns[field], table.headers[field] = Cells.of(np.zeros(len(table))), name
            fields.append(field)
    return fields


def _fill_oneway(table: Table, is_osm: bool) -> None:
    """With no tag, a motorway and a roundabout are one-way, and other roads are not."""
    if "oneway" not in table or not (is_osm or table.given("oneway").any()):
        return
    table.take("one_way", "one_way")
    implied = _has(table, "facility", "motorway") & is_osm
    if table.take("junction", "junction"):
        implied |= _has(table, "junction", "roundabout circular")
    cells = table.columns["oneway"]
    if is_osm or implied.any():
        table.columns["oneway"] = cells.filled(Cells(implied.astype(np.int32), labels(["no", "yes"])))


def _read_access(table: Table, is_osm: bool) -> None:
    """Give the ways that cars may not use the uses that are left."""
    uses = np.full(len(table), "", dtype=object)
    tags = [tag for tag in _ACCESS if is_osm and table.take(tag, tag)]
    doubt = np.full(len(table), "", dtype=object)
    for tag in tags:
        given, shut = table.given(tag), _has(table, tag, "no")
        uses[given] = ""
        uses[shut] = {"access": "none", "vehicle": "walk"}.get(tag, "walk bike")
        doubt[given] = np.where(shut | _has(table, tag, _OPEN), "", tag)[given]
    table.caution(
        doubt != "",
        lambda row: (
            f"{table.title(doubt[row])} is {quoted(table.ids(doubt[row])[row])}, and the link is taken to be open "
            "to cars. Write 'no' to close it, or 'yes'."
        ),
    )
    uses[_has(table, "facility", "busway bus_guideway")] = "bus"
    for tag in ("bus", "psv"):
        if tags and table.take(tag, tag):
            uses[(uses != "") & _has(table, tag, _OPEN)] += " bus"
    uses[_has(table, "facility", _NOT_BUILT) & is_osm] = "none"
    if (uses != "").any():
        cells = Cells.of(uses)
        table.columns["uses"] = table.columns["uses"].filled(cells) if "uses" in table else cells
        table.headers.setdefault("uses", table.title(tags[0] if tags else "facility"))


def _read_lanes(table: Table, is_osm: bool) -> None:
    """`lanes` counts both directions, unless `lanes:forward` and `lanes:backward` split it."""
    if "lanes" + REVERSE in table or ("lanes" in table.document.reading.columns and not is_osm):
        return
    forward, backward = _sides(table, "lanes", _least)
    if not is_osm and np.isnan([forward, backward]).all():
        return
    total = _numbers(table, "lanes", _least)
    two_way = _has(table, "oneway", "no false 0 b unknown") & is_osm
    if is_osm and table.take("lanes_both", "lanes:both_ways"):  # in the middle, for turning
        total = total - np.nan_to_num(_numbers(table, "lanes_both", _least))

    def side(own: Floats, other: Floats) -> Floats:
        rest = np.maximum(np.where(np.isnan(other), total / 2, total - other), 1)
        return np.where(np.isnan(own), np.where(two_way, rest, total), own)

    if "lanes" in table or not np.isnan([forward, backward]).all():
        _set_sides(table, "lanes", side(forward, backward), side(backward, forward))


def _read_speeds(table: Table) -> None:
    if "speed" in table and simplified(table.title("speed")) != "maxspeed":
        return
    both, sides = _numbers(table, "speed", _speed_limit), _sides(table, "maxspeed", _speed_limit)
    if "speed" in table or not np.isnan(sides).all():
        if dialect_of(table) != "osmnx":
            table.headers["speed"] = "maxspeed (km/h)"
        _set_sides(table, "speed", *(np.where(np.isnan(side), both, side) for side in sides))


def _sides(table: Table, tag: str, convert: Callable[[str], float]) -> tuple[Floats, Floats]:
    """[row] the tag's values along the row and against it. OSMnx marks the rows that run against their way."""
    fields = [f"{tag}_forward", f"{tag}_backward"]
    if any([table.take(fields[0], fields[0], f"{tag}_fwd"), table.take(fields[1], fields[1], f"{tag}_bwd")]):
        table.take("reversed", "reversed")
    forward, backward = (_numbers(table, field, convert) for field in fields)
    against, along = _has(table, "reversed", "true 1"), _has(table, "reversed", "false 0")
    unclear = against & along
    if "reversed" not in table and dialect_of(table) == "osmnx":
        unclear = _has(table, "oneway", "no false 0")
    unclear &= (forward != backward) & ~np.isnan(np.fmax(forward, backward))
    table.caution(
        unclear,
        lambda _: (
            f"no column 'reversed' says whether the row runs along its way, so {tag}:forward and {tag}:backward "
            "are not used."
        ),
    )
    own, other = np.where(unclear, np.nan, np.where(against, [backward, forward], [forward, backward]))
    return own, other


def _set_sides(table: Table, field: str, along: Floats, against: Floats) -> None:
    table.columns[field] = Cells.of(along)
    table.headers.setdefault(field, field)
    if not np.array_equal(along, against, equal_nan=True):
        table.columns[field + REVERSE], table.headers[field + REVERSE] = (
            Cells.of(against),
            table.headers[field],
        )


def _numbers(table: Table, field: str, convert: Callable[[str], float]) -> Floats:
    if field not in table:
        return np.full(len(table), np.nan)
    cells = table.columns[field]
    return np.array([convert(str(value)) for value in cells.values], dtype=float)[cells.codes]


def _least(tag: str) -> float:
    return min(map(float, _NUMBER.findall(tag)), default=np.nan)


def _speed_limit(tag: str) -> float:
    return _least(tag) * (_KILOMETRES_PER_MILE if "mph" in tag else 1.0)
