"""Free-flow time from length and speed, in whatever units those come."""

import numpy as np

from scgray.io.tables.columns import GMNS_CONFIG, simplified, unit_in
from scgray.io.tables.reader import MissingColumns, read_table
from scgray.io.tables.sources import open_document
from scgray.io.tables.table import Table
from scgray.model.arrays import Bools, Floats
from scgray.model.wording import quoted
from scgray.scenario.keys.network import NetworkKeys

_KILOMETRES = {"mi": 1.609344, "km": 1.0, "m": 0.001, "ft": 0.0003048}
_KILOMETRES_PER_HOUR = {"mph": 1.609344, "km/h": 1.0, "m/s": 3.6}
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
}


def minutes_from_speed(table: Table, rows: Bools, keys: NetworkKeys, is_gmns: bool) -> Floats:
    """[row] 60 × length / speed, checked on `rows`."""
    length, speed = table.numbers("length", where=rows), table.numbers("speed", where=rows)
    table.reject(rows & (speed == 0) & (length > 0), lambda _: "speed is 0, so the link has no travel time.")
    config = _read_config(table) if is_gmns else None
    length_unit = _stated_unit("length", keys.length_unit, table, config, "long_length")
    speed_unit = _stated_unit("speed", keys.speed_unit, table, config, "speed")
    stated = length_unit and speed_unit
    length_unit = length_unit or ("mi" if speed_unit in (None, "mph") else "km")
    speed_unit = speed_unit or ("mph" if length_unit in ("mi", "ft") else "km/h")
    hours = np.divide(length, speed, out=np.zeros(len(table)), where=speed != 0)
    minutes = 60 * hours * (_KILOMETRES[length_unit] / _KILOMETRES_PER_HOUR[speed_unit])
    units = table.findings.units
    units.setdefault("length", f"{length_unit} (assumed)")
    units.setdefault("speed", f"{speed_unit} (assumed)")
    units["time"] = "minutes (from length and speed)"
    if not stated and np.isfinite(minutes[rows]).all():
        table.findings.warn(
            f"{table.name}: lengths are taken to be in {length_unit} and speeds in {speed_unit}, so a "
            f"typical link takes {np.median(minutes[rows]):,.3g} minutes. Set network.length_unit and "
            "network.speed_unit to confirm or correct that."
        )
    return minutes


def _read_config(links: Table) -> Table | None:
    path = links.document.path.with_name("config.csv") if links.document.path.name else None
    if path is None or not path.is_file():
        return None
    try:
        return read_table(open_document(path, "network.config", links.document.reading), GMNS_CONFIG)
    except MissingColumns:  # other programs keep other settings under this name
        return None


def _stated_unit(
    quantity: str, key: str | None, links: Table, config: Table | None, field: str
) -> str | None:
    """The unit that the scenario, the column's header or GMNS's config.csv gives, in that order."""
    statements = [(key, f"network.{quantity}_unit"), (unit_in(links.headers[quantity]), links.name)]
    if config:
        statements.append((config.ids(field)[0], config.place(0)))
    for text, origin in statements:
        if not text:
            continue
        for unit, spellings in _SPELLINGS[quantity].items():
            if simplified(text) in spellings.split():
                links.findings.units[quantity] = f"{unit} (from {origin})"
                return unit
        links.findings.error(
            f"{origin}: {quoted(text)} is not a known unit of {quantity}. "
            f"Set network.{quantity}_unit to one of {', '.join(_SPELLINGS[quantity])}."
        )
    return None
