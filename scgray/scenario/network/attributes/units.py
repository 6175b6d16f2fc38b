"""Minutes from length and speed, in whatever units those come, checked against the map and common sense."""

from collections.abc import Callable

import numpy as np

from scgray.io.tables.columns import LINKS
from scgray.io.tables.layout import simplified, unit_in
from scgray.io.tables.table import Table
from scgray.model.arrays import Bools, Floats
from scgray.model.wording import quoted
from scgray.scenario.keys.network import NetworkKeys
from scgray.scenario.network.attributes.defaults import with_default
from scgray.scenario.network.companions import read_config
from scgray.scenario.network.dialects import dialect_of
from scgray.scenario.network.places import Spans

SECONDS = {"min": 60.0, "s": 1.0, "h": 3600.0}
_KILOMETRES = {"mi": 1.609344, "km": 1.0, "m": 0.001, "ft": 0.0003048}
_KILOMETRES_PER_HOUR = {"mph": 1.609344, "km/h": 1.0, "m/s": 3.6}
SIZES = {"length": _KILOMETRES, "speed": _KILOMETRES_PER_HOUR}
_SPELLINGS = {
    "length": {
        "mi": "mi mile miles",
        "km": "km kilometer kilometers kilometre kilometres",
        "m": "m meter meters metre metres",
        "ft": "ft foot feet",
    },
    "speed": {
        "mph": "mph mih milesperhour",
        "km/h": "kmh kph kmph kmhr kilometersperhour kilometresperhour",
        "m/s": "ms mps meterspersecond metrespersecond",
    },
    "time": {"s": "s sec secs second seconds", "min": "min mins minute minutes", "h": "h hr hrs hour hours"},
}
_DETOUR = (0.9, 1.45)  # a typical link's length over the distance that the map shows for it
_TYPICAL_MINUTES = (0.02, 120.0)
_NO_LIMIT = 500.0  # a speed from here up marks a connector


def unit_of(table: Table, field: str, quantity: str) -> tuple[str | None, str | None]:
    """What a column's header says of its unit, and that unit if it is a known one."""
    header = table.headers.get(field, "")
    text = unit_in(header) or LINKS.unit_suffix("free_flow_time" if quantity == "time" else field, header)
    return text, _known_unit(quantity, text or "")


def _known_unit(quantity: str, text: str) -> str | None:
    return next(
        (unit for unit, names in _SPELLINGS[quantity].items() if simplified(text) in names.split()), None
    )


def minutes_from_speed(table: Table, rows: Bools, keys: NetworkKeys, spans: Spans | None = None) -> Floats:
    """[row] 60 × length / speed, checked on `rows`."""
    speed, _ = with_default(table, "speed", rows, keys.default_speed)
    config = read_config(table)
    if "length" in table or not spans:
        length = table.numbers("length", where=rows)
        length_unit = stated_unit("length", keys.length_unit, table, config, "long_length")
    else:
        length, length_unit = _drawn_lengths(table, rows, spans), "m"
    table.reject(rows & (speed == 0) & (length > 0), lambda _: _zero_speed(keys))
    speed_unit = stated_unit("speed", keys.speed_unit, table, config, "speed")
    assumed = length_unit or ("mi" if speed_unit in (None, "mph") else "km")
    if spans and "length" in table:
        length_unit = _unit_by_map(table, length, spans, assumed, length_unit, keys)
    stated = length_unit and speed_unit
    length_unit = length_unit or assumed
    speed_unit = speed_unit or ("mph" if length_unit in ("mi", "ft") else "km/h")
    hours = np.divide(length, speed, out=np.zeros(len(table)), where=speed != 0)
    minutes = 60 * hours * (_KILOMETRES[length_unit] / _KILOMETRES_PER_HOUR[speed_unit])
    table.findings.units.setdefault("length", f"{length_unit} (assumed)")
    table.findings.units.setdefault("speed", f"{speed_unit} (assumed)")
    for quantity, unit in (("length", length_unit), ("speed", speed_unit)):
        table.findings.link_units.setdefault(quantity, unit)
    moving = rows & (minutes > 0)
    if np.isfinite(minutes[rows]).all() and moving.any():
        typical = float(np.median(minutes[moving]))
        too_short = typical < _TYPICAL_MINUTES[0] and not (spans and _fits_plane(length, length_unit, spans))
        if not stated or too_short or typical > _TYPICAL_MINUTES[1]:
            _caution_typical_time(table, typical, length_unit, speed_unit, doubted=bool(stated))
        _caution_speeds(table, speed, moving, speed_unit)
    return minutes


def _zero_speed(keys: NetworkKeys) -> str:
    advice = "" if keys.default_speed else " Give it one, remove it, or set network.default_speed."
    return f"speed is 0, so the link has no travel time.{advice}"


def _drawn_lengths(table: Table, rows: Bools, spans: Spans) -> Floats:
    table.findings.units["length"] = "m (from the geometry)"
    if not spans.in_metres:
        table.findings.error(
            f"{table.name}: has no lengths, and its geometry has no coordinate system to measure them in. "
            "Set network.crs."
        )
    else:
        table.reject(rows & np.isnan(spans.distance), lambda _: "has neither a length nor a geometry.")
    return spans.distance


def stated_unit(quantity: str, key: str | None, links: Table, config: Table | None, field: str) -> str | None:
    """The unit that the scenario, the header, GMNS's config.csv or the table's dialect gives, in that order."""
    statements = [(key, f"network.{quantity}_unit"), (unit_of(links, quantity, quantity)[0], links.name)]
    if inherited := links.findings.link_units.get(quantity):
        statements.append((inherited, "the link table"))
    if config:
        statements.append((config.ids(field)[0], config.place(0)))
    if dialect_of(links) == "osmnx":
        statements.append(({"length": "m", "speed": "km/h"}[quantity], "OSMnx's convention"))
    if dialect_of(links) == "aequilibrae" and links.headers.get(quantity) == "distance":
        statements.append(("m", "AequilibraE's convention"))
    for text, origin in statements:
        if not text:
            continue
        if unit := _known_unit(quantity, text):
            links.findings.units.setdefault(quantity, f"{unit} (from {origin})")
            return unit
        links.findings.error(
            f"{origin}: {quoted(text)} is not a known unit of {quantity}. "
            f"Set network.{quantity}_unit to one of {', '.join(_SPELLINGS[quantity])}."
        )
    return None


def _unit_by_map(
    table: Table, length: Floats, spans: Spans, assumed: str, stated: str | None, keys: NetworkKeys
) -> str | None:
    """The stated unit, unless the coordinates rule it out and bear out one other. The scenario's always holds."""
    ratio = length / spans.distance
    caution_outliers(
        table,
        ratio,
        (3, 200),  # a link may wind, but it cannot be shorter than the straight line
        lambda row, factor: (
            f"its length is {factor:,.3g} times what its place on the map suggests, going by the other links. "
            "Are some lengths in another unit, or is a node misplaced?"
        ),
    )
    ratio = ratio[np.isfinite(ratio) & (ratio > 0)]
    if not len(ratio) or not spans.scales:
        return stated
    low, middle, high = np.percentile(ratio, [25, 50, 75])

    def detours(unit: str) -> list[float]:
        return [middle * 1000 * _KILOMETRES[unit] / scale for scale in spans.scales]

    fitting = [unit for unit in _KILOMETRES if any(_DETOUR[0] < x < _DETOUR[1] for x in detours(unit))]
    if assumed in fitting and spans.in_metres and not stated:
        table.findings.units["length"] = f"{assumed} (from the coordinates)"
        return assumed
    if assumed in fitting or (stated and any(0.75 < x < 2.5 for x in detours(assumed))):
        return stated
    if len(fitting) > 1:  # in a plane of unknown unit, lengths that match it are metres or feet
        fitting = [unit for unit in fitting if (unit in ("mi", "ft")) == (assumed in ("mi", "ft"))]
    factor = float(f"{detours(assumed)[0]:.3g}")
    start = f"{table.name}: in {assumed}, a typical link is {factor:,g} times as long as on the map."
    if len(fitting) == 1 and high < 1.5 * low and not keys.length_unit:
        table.findings.units["length"] = f"{fitting[0]} (from the coordinates)"
        table.findings.warn(
            f"{start} Lengths are taken to be in {fitting[0]}, which fits. Set network.length_unit to confirm or "
            "correct that."
        )
        return fitting[0]
    likely = f" They would fit in {fitting[0]}." if fitting else ""
    table.findings.warn(f"{start}{likely} Check network.length_unit and network.crs.")
    return stated


def _fits_plane(length: Floats, unit: str, spans: Spans) -> bool:
    """Whether even a drawing of unknown scale bears out lengths in metres or feet."""
    ratio = length / spans.distance
    ratio = ratio[np.isfinite(ratio)]
    return unit in ("m", "ft") and len(ratio) > 0 and 0.25 < float(np.median(ratio)) < 4


def _caution_typical_time(
    table: Table, minutes: float, length_unit: str, speed_unit: str, doubted: bool
) -> None:
    time = f"{minutes / 60:,.3g} hours" if minutes > _TYPICAL_MINUTES[1] else f"{minutes:,.3g} minutes"
    likely = ""
    if minutes > _TYPICAL_MINUTES[1] and length_unit in ("mi", "km"):
        likely = " They are more likely in feet or metres."
    elif doubted and length_unit in ("m", "ft") and minutes < _TYPICAL_MINUTES[0]:
        likely = " They are more likely in kilometres or miles."
    table.findings.warn(
        f"{table.name}: lengths are taken to be in {length_unit} and speeds in {speed_unit}, so a typical link "
        f"takes {time}.{likely} Set network.length_unit and network.speed_unit to confirm or correct that."
    )


def _caution_speeds(table: Table, speed: Floats, rows: Bools, unit: str) -> None:
    real = speed[rows & (speed < _NO_LIMIT)] if np.median(speed[rows]) < _NO_LIMIT else speed[rows]
    middle, fast = np.percentile(real, [50, 90]) * _KILOMETRES_PER_HOUR[unit]
    if middle > 140 or fast > 150:
        verdict = "faster than roads allow" + (", and are more likely in km/h" if unit != "km/h" else "")
    elif middle < 18 and fast < 36:
        verdict = "slower than free roads are" + (", and are more likely in m/s" if unit != "m/s" else "")
    else:
        return
    table.findings.warn(
        f"{table.name}: speeds of up to {fast / _KILOMETRES_PER_HOUR[unit]:,.4g} {unit} are {verdict}. "
        "Check network.speed_unit."
    )


def caution_outliers(
    table: Table, ratio: Floats, limit: float | tuple[float, float], cause: Callable[[int, float], str]
) -> None:
    """Warn of rows whose ratio is `limit` times below or above the others', if most of those agree."""
    known = np.isfinite(ratio) & (ratio > 0)
    if known.sum() < 3:
        return
    factor, (below, above) = ratio / np.median(ratio[known]), np.broadcast_to(limit, 2)
    if ((factor[known] > 1 / 1.5) & (factor[known] < 1.5)).mean() > 0.6:
        table.caution(known & ((factor < 1 / below) | (factor > above)), lambda row: cause(row, factor[row]))
