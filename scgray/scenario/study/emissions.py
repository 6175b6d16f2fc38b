"""Each class's curve of CO2 against speed, and the units that turn a link's length and time into a speed."""

from dataclasses import replace

import numpy as np

from scgray.io.findings import Findings
from scgray.io.inputs import read_input
from scgray.io.tables.ids import first_like, repeated
from scgray.io.tables.layout import Layout
from scgray.io.tables.sources import Reading, Source
from scgray.model.emissions import CarCurve, Emissions, SpeedCurve, TableCurve
from scgray.model.errors import InputError
from scgray.model.wording import counted, quoted
from scgray.scenario.network.attributes.units import SECONDS, SIZES, stated_unit, unit_of
from scgray.scenario.network.companions import read_config
from scgray.scenario.network.links import Links
from scgray.scenario.schema import Scenario

CO2_TABLE = Layout(
    "co2",
    texts={},
    numbers={"speed": "", "grams_per_km": "g_per_km g_km", "grams_per_mile": "g_per_mile g_mile g_mi"},
    needs=(("speed", "grams_per_km"), ("speed", "grams_per_mile")),
)


def read_emissions(scenario: Scenario, links: Links, reading: Reading) -> Emissions | None:
    """None if lengths or units are unknown, which is an error if a key asks for CO2."""
    tables = {"network.co2": scenario.network.co2} | {
        f"classes[{number}].co2": keys.co2 for number, keys in enumerate(scenario.every_class, start=1)
    }
    price = scenario.leader.co2_price if scenario.leader else None
    asking = [key for key, value in (tables | {"leader.co2_price": price}).items() if value is not None]
    length_unit = _length_unit(scenario, links)
    lacking = {
        f"{links.table.name} has no lengths": not links.network.length.any(),
        "network.length_unit is not set": not length_unit,
        "network.time_unit is not set": not links.seconds,
    }
    if any(lacking.values()):
        if asking:
            causes = " and ".join(cause for cause in lacking if lacking[cause])
            raise InputError(f"{asking[0]} needs each link's speed to find its CO2, but {causes}.")
        return None
    assert length_unit is not None
    assert links.seconds is not None
    if asking and (count := int((links.network.congestible & (links.network.length == 0)).sum())):
        reading.findings.warn(
            f"{links.table.name}: no CO2 is counted on {counted(count, 'road')} of no length."
        )
    shared, *own = (
        None if source is None else _curve(source, key, reading) for key, source in tables.items()
    )
    if shared and all(own):
        reading.findings.warn("network.co2 is not used, since every class has its own table.")
    return Emissions(
        tuple(curve or shared or CarCurve() for curve in own),
        SIZES["length"][length_unit],
        links.seconds / scenario.network.time_scale / SECONDS["h"],
        price or 0.0,
    )


def _length_unit(scenario: Scenario, links: Links) -> str | None:
    """It is read aside, so that no scenario gains an input or an error from it."""
    table = links.table
    if table.findings.units.get("length", "").endswith("(assumed)"):
        return None
    if known := table.findings.link_units.get("length") or scenario.network.length_unit:
        return str(known)
    findings = Findings()
    aside = replace(
        table, document=replace(table.document, reading=replace(table.document.reading, findings=findings))
    )
    unit = stated_unit("length", None, aside, findings.attempt(read_config, aside), "long_length")
    return None if findings.errors else unit


def _curve(source: Source, key: str, reading: Reading) -> SpeedCurve:
    table = read_input(source, key, CO2_TABLE, reading)
    if "grams_per_km" in table and "grams_per_mile" in table:
        raise InputError(f"{table.name}: has grams both per kilometre and per mile. Keep one.")
    if not len(table):
        raise InputError(f"{table.name}: has no rows.")
    field, length_unit, usual = (
        ("grams_per_km", "km", "km/h") if "grams_per_km" in table else ("grams_per_mile", "mi", "mph")
    )
    text, unit = unit_of(table, "speed", "speed")
    if text and not unit:
        raise InputError(
            f"{table.name}: {quoted(text)} is not a known unit of speed. Write one of {', '.join(SIZES['speed'])}."
        )
    reading.findings.units[f"{key} speed"] = unit or f"{usual} (as for {field})"
    speed, grams = table.numbers("speed"), table.numbers(field)
    _, rank = np.unique(speed, return_inverse=True)
    table.reject(
        repeated(rank) & ~np.isnan(speed),
        lambda row: f"the speed {speed[row]:g} is also on {table.line(first_like(rank, row))}.",
    )
    order = np.argsort(speed)
    return TableCurve(
        tuple(speed[order] * SIZES["speed"][unit or usual]),
        tuple(grams[order] / SIZES["length"][length_unit]),
    )
