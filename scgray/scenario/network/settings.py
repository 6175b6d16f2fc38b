"""The keys that a network's own files settle where the scenario does not: delay, period length and pce."""

from typing import Any

from scgray.io.tables.accounting import leave_unread
from scgray.io.tables.layout import simplified
from scgray.io.tables.table import Table
from scgray.model.wording import quoted
from scgray.scenario.keys.network import ClassKeys
from scgray.scenario.network.attributes.delay import read_conical_alphas, stated_delay
from scgray.scenario.network.attributes.uses import names_of_use
from scgray.scenario.network.companions import (
    TAPLITE_SETTINGS,
    USE_DEFINITIONS,
    count_as_input,
    read_companion,
)
from scgray.scenario.schema import Scenario

_DAY = 24


def with_stated_keys(scenario: Scenario, links: Table) -> Scenario:
    """`links` is the table as it was read."""
    stated = _taplite_keys(scenario, links)
    if delay := stated_delay(links, scenario.network):
        stated["delay"] = delay
        links.findings.notes.append(
            f"{links.name}: {quoted(links.title('delay'))} gives the delay as {delay}."
        )
    network = scenario.network.model_copy(update=stated)
    read_conical_alphas(links, network)
    update: dict[str, Any] = {"network": network}
    uses = read_companion(links, USE_DEFINITIONS, "use_definition", "mode", "mode_type")
    if uses:
        classes = [_with_pce(keys, uses) for keys in scenario.every_class]
        if classes != scenario.every_class:
            count_as_input(uses)
            update["classes"] = classes
    return scenario.model_copy(update=update)


def _taplite_keys(scenario: Scenario, links: Table) -> dict[str, Any]:
    table, keys = read_companion(links, TAPLITE_SETTINGS, "settings"), scenario.network
    if not table:
        return {}
    stated: dict[str, Any] = {}
    first_thru = table.unchecked_numbers("first_thru_node")[0]
    if first_thru > 1 and keys.first_thru_node is None and keys.cross_zones is None:
        stated["first_thru_node"] = int(first_thru)
        table.findings.notes.append(f"{table.name}: no route crosses a node below {first_thru:.0f}.")
    start, end = (table.unchecked_numbers(field)[0] for field in ("start", "end"))
    hours = (end - start) % _DAY or _DAY
    is_scaled = any("capacity_scale" in own.model_fields_set for own in (keys, *scenario.periods))
    if hours != 1 and not is_scaled:
        is_clear = len(table) == 1 and start != end and 0 <= start <= _DAY and 0 <= end <= _DAY
        # VDF_cap1 may be for the period already, and the scenario's periods are not the file's.
        if is_clear and not scenario.periods and not links.given("vdf_cap1").any():
            stated["capacity_scale"] = float(hours)
            table.findings.notes.append(
                f"{table.name}: the period lasts {hours:g} hours, by which capacity is multiplied. "
                "network.capacity_scale overrules that."
            )
        else:
            for field in ("start", "end"):
                hint = (
                    ". Set network.capacity_scale to the period's hours if capacity is hourly, and else to 1."
                )
                leave_unread(table, table.title(field), hint)
    if stated:
        count_as_input(table)
    return stated


def _with_pce(keys: ClassKeys, uses: Table) -> ClassKeys:
    if "pce" in keys.model_fields_set:
        return keys
    names, letters, pce = uses.ids("use"), uses.ids("letter"), uses.numbers("pce", 1.0)
    rows = {simplified(names[row]): row for row in reversed(range(len(uses)))}
    lettered = [row for row in range(len(uses)) if letters[row] == keys.use]
    row = next(iter(lettered + [rows[name] for name in names_of_use(keys.use) if name in rows]), None)
    own = 1.0 if row is None else pce[row]
    namesake = rows.get(simplified(keys.name), rows.get(simplified(keys.name).removesuffix("s")))
    if keys.use is None and namesake is not None and pce[namesake] != own:
        uses.findings.warn(
            f"{uses.place(namesake)}: gives a pce of {pce[namesake]:g}, but the class {quoted(keys.name)} counts as "
            f'cars. Give it use = "{names[namesake]}", or its own pce.'
        )
    if row is None or own == 1:
        return keys
    if not own > 0:
        uses.findings.error(
            f"{uses.place(row)}: pce must be above 0, or the class {quoted(keys.name)} set its own."
        )
        return keys
    uses.findings.notes.append(f"{uses.place(row)}: gives the class {quoted(keys.name)} a pce of {own:g}.")
    return keys.model_copy(update={"pce": float(own)})
