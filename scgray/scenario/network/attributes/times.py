"""A link's free-flow time, from its own column or from length and speed, and the unit that it is in."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from scgray.io.tables.layout import simplified
from scgray.io.tables.table import Table
from scgray.model.arrays import Bools, Floats
from scgray.model.wording import quoted
from scgray.scenario.keys.network import NetworkKeys
from scgray.scenario.network.attributes.units import SECONDS, caution_outliers, minutes_from_speed, unit_of
from scgray.scenario.network.dialects import column_names, dialect_of
from scgray.scenario.network.places import Spans

_NAMES = {"s": "seconds", "min": "minutes", "h": "hours"}
_USUAL_SPEEDS = (2.0, 300.0)  # km/h, widely drawn
_LONGEST_HOURS = 2.0
_LOADS = re.compile(r"(ab|ba|tot|total)?(volume|vol|flow|voc)(ab|ba|tot)?")


@dataclass(frozen=True, eq=False)
class Times:
    values: Floats  # [row] before network.time_scale
    seconds: float | None  # in one unit of them, if known


def closed_links(table: Table) -> Bools:
    """[row] whether its time is infinite, which is how some programs close a link."""
    closed = np.isposinf(table.unchecked_numbers("free_flow_time"))
    table.caution(
        closed, lambda _: f"{table.title('free_flow_time')} is infinite, so the link is closed and left out."
    )
    return closed


def free_flow_times(table: Table, keys: NetworkKeys, spans: Callable[[], Spans | None]) -> Times:
    """`spans` measures the links on the map, which is done only if it can tell something."""
    has_length = "length" in table or bool(table.given("geometry").any())
    derivable = has_length and ("speed" in table or keys.default_speed is not None)
    _set_aside_loaded_times(table, keys, derivable)
    derived = ~table.given("free_flow_time") & derivable
    time, seconds = table.numbers("free_flow_time", where=~derived), _stated_seconds(table, keys)
    if not derived.any():
        shown = _compare_with_speeds(table, time)
        if seconds and not keys.time_unit:
            _caution_stated_unit(table, time, seconds, shown, spans())
        return Times(time, seconds)
    minutes = minutes_from_speed(table, derived, keys, spans())
    if derived.all():
        seconds = seconds if keys.time_unit else SECONDS["min"]
    seconds = seconds or _evident_seconds(table, time / minutes)
    unit = next((_NAMES[unit] for unit, size in SECONDS.items() if size == seconds), f"{seconds:g} seconds")
    table.findings.units["time"] = f"{unit} (from length and speed)"
    return Times(np.where(derived, minutes * (SECONDS["min"] / seconds), time), seconds)


def added_link_times(table: Table, rows: Bools, keys: NetworkKeys) -> Floats:
    """[row] from length and speed, for a table that adds to the links: in their units, before any scale."""
    seconds = table.findings.link_units.get("seconds") or SECONDS["min"]
    return minutes_from_speed(table, rows, keys) * (SECONDS["min"] / seconds)


def _stated_seconds(table: Table, keys: NetworkKeys) -> float | None:
    """By the scenario, else by the column's header, else by the convention that its name belongs to."""
    text, unit = unit_of(table, "free_flow_time", "time")
    name = simplified(table.headers.get("free_flow_time", ""))
    table.findings.units["time"] = f"{text} (from {table.name})" if text else "as in the link file"
    if keys.time_unit:
        seconds = SECONDS[keys.time_unit] * keys.time_scale
        if unit and not np.isclose(SECONDS[unit], seconds, rtol=0.01):
            table.findings.warn(
                f"{table.name}: its times are in {_NAMES[unit]}, which network.time_unit and network.time_scale "
                f"contradict. For results in {_NAMES[keys.time_unit]}, set network.time_scale to "
                f"{SECONDS[unit] / SECONDS[keys.time_unit]:.6g}."
            )
        table.findings.units["time"] = f"{_NAMES[keys.time_unit]} (from network.time_unit)"
        return seconds
    if not unit and (name.startswith("vdf") or dialect_of(table) == "osmnx"):
        unit = "min" if name.startswith("vdf") else "s"
    return SECONDS[unit] if unit else None


def _evident_seconds(table: Table, ratio: Floats) -> float:
    """The unit of a column that has gaps, from its ratio to the minutes that length and speed give."""
    ratio = ratio[np.isfinite(ratio) & (ratio > 0)]
    if len(ratio):
        for size in SECONDS.values():
            if 1 / 3 < np.median(ratio) * size / SECONDS["min"] < 3:
                return size
    table.findings.warn(
        f"{table.name}: the empty cells of {quoted(table.title('free_flow_time'))} are filled in minutes, from "
        "length and speed, but the other cells do not show that they are minutes too. Set network.time_unit, "
        "network.length_unit and network.speed_unit."
    )
    return SECONDS["min"]


def _set_aside_loaded_times(table: Table, keys: NetworkKeys, derivable: bool) -> None:
    """A plain `travel_time` beside a volume is the result of an assignment."""
    title = table.title("free_flow_time")
    is_vague = (
        re.match(r"(ab)?(travel)?time(?!0)", simplified(title)) and "free_flow_time" not in keys.columns
    )
    if not is_vague or not any(map(_LOADS.fullmatch, column_names(table))):
        return
    start = f"{table.name}: {quoted(title)} stands beside a volume, so it may be a time under load."
    remedy = "Set network.columns.free_flow_time to the column of free-flow times."
    if derivable and re.search("free|ff|limit|max", simplified(table.title("speed"))):
        table.set_aside("free_flow_time")
        table.findings.warn(f"{start} Length and speed are used instead. {remedy}")
    else:
        table.findings.warn(f"{start} It is read as the free-flow time. {remedy}")


def _compare_with_speeds(table: Table, time: Floats) -> float | None:
    """Warn of odd rows. Return the seconds in the times' unit, if length over speed shows it."""
    if "length" not in table or "speed" not in table:
        return None
    per_hour = time * table.unchecked_numbers("speed") / table.unchecked_numbers("length")
    caution_outliers(
        table,
        per_hour,
        30,
        lambda row, factor: (
            f"{table.title('free_flow_time')} is {factor:,.3g} times what its length and speed give on other "
            "links. Are some cells in another unit?"
        ),
    )
    known = np.isfinite(per_hour) & (per_hour > 0)
    # Lengths in kilometres or miles give 3,600 to the hour, and those in metres 3.6.
    in_seconds = known.any() and any(0.6 < np.median(per_hour[known]) / size < 1.7 for size in (3600, 3.6))
    return SECONDS["s"] if in_seconds else None


def _caution_stated_unit(
    table: Table, time: Floats, seconds: float, shown: float | None, spans: Spans | None
) -> None:
    moving = time > 0
    if not moving.any():
        return
    hours = time[moving] * seconds / SECONDS["h"]
    speeds = spans.distance[moving] / 1000 / hours if spans and spans.in_metres else np.zeros(0)
    speed = np.median(speeds[speeds > 0]) if (speeds > 0).any() else _USUAL_SPEEDS[0]
    if shown not in (None, seconds):
        sign = "length and speed give them in seconds"
    elif np.median(hours) > _LONGEST_HOURS:
        sign = f"a typical link would take {np.median(hours):,.3g} hours"
    elif not _USUAL_SPEEDS[0] <= speed <= _USUAL_SPEEDS[1]:
        sign = f"by the coordinates a typical link would be driven at {speed:,.4g} km/h"
    else:
        return
    unit = next(_NAMES[unit] for unit, size in SECONDS.items() if size == seconds)
    table.findings.warn(
        f"{table.name}: the times in {quoted(table.title('free_flow_time'))} should be {unit}, but {sign}. "
        "Set network.time_unit to the unit that they are in."
    )
