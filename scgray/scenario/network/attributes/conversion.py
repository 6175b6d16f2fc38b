"""Bring the columns of a table that adds to the links into the link table's units."""

from scgray.io.tables.layout import simplified, unit_in
from scgray.io.tables.table import Table
from scgray.model.wording import quoted
from scgray.scenario.keys.network import NetworkKeys
from scgray.scenario.network.attributes.units import SECONDS, SIZES, stated_unit, unit_of
from scgray.scenario.network.companions import read_config


def to_link_units(table: Table, field: str, links: Table, keys: NetworkKeys) -> tuple[float, str | None]:
    """The factor on a column and, for a length or a speed, the unit that it is then in, if that is known."""
    if field == "free_flow_time":
        return _time_factor(table), None
    if field not in SIZES:
        _caution_other_unit(table, field, links)
        return 1.0, None
    own = _header_unit(table, field, field)
    if not own and not table.given("speed").any():
        return 1.0, None
    key, config_field = (keys.length_unit, "long_length") if field == "length" else (keys.speed_unit, "speed")
    unit = links.findings.link_units.get(field) or stated_unit(
        field, key, links, read_config(links), config_field
    )
    if own and not unit and field == "length" and links.given(field).any():
        table.findings.warn(
            f"{table.name}: its lengths are in {own}, and those of {links.name} are taken to be so too. "
            "Set network.length_unit to confirm or correct that."
        )
    return SIZES[field][own] / SIZES[field][unit] if own and unit else 1.0, unit or own


def _time_factor(table: Table) -> float:
    unit, seconds = _header_unit(table, "free_flow_time", "time"), table.findings.link_units.get("seconds")
    if not unit and seconds and simplified(table.title("free_flow_time")).startswith("vdf"):
        unit = "min"
    if unit and not seconds:
        table.findings.warn(
            f"{table.name}: its times are in {unit}, and the links' times are taken to be in minutes. "
            "Set network.time_unit to confirm or correct that."
        )
    return SECONDS[unit] / (seconds or SECONDS["min"]) if unit else 1.0


def _header_unit(table: Table, field: str, quantity: str) -> str | None:
    text, unit = unit_of(table, field, quantity)
    if text and not unit and table.given(field).any():
        table.findings.error(
            f"{table.name}: {quoted(text)} in the column {quoted(table.title(field))} is not a known unit of "
            f"{quantity}. Write one of {', '.join(SIZES.get(quantity, SECONDS))}, or none for the link table's."
        )
    return unit if table.given(field).any() else None


def _caution_other_unit(table: Table, field: str, links: Table) -> None:
    own, usual = (unit_in(source.title(field)) for source in (table, links))
    if own and usual and own.casefold() != usual.casefold() and table.given(field).any():
        table.findings.warn(
            f"{table.name}: the column {quoted(table.title(field))} is not converted to the unit of "
            f"{quoted(links.title(field))} in {links.name}. Give both in one unit."
        )
