"""A link as a project leaves it: the project's cells over those of the link's own row, read as a link table is."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from scgray.io.findings import Findings
from scgray.io.tables.cells import Cells
from scgray.io.tables.columns import LINKS
from scgray.io.tables.layout import REVERSE
from scgray.io.tables.table import Table
from scgray.model.arrays import Bools, Floats, Ints
from scgray.scenario.keys.network import NetworkKeys
from scgray.scenario.network.attributes.capacity import capacities, per_lane_by_header
from scgray.scenario.network.attributes.conversion import to_link_units
from scgray.scenario.network.attributes.times import added_link_times
from scgray.scenario.network.links import Links, plain_attributes

ATTRIBUTES = ["capacity", "free_flow_time", "b", "power", "length", "toll", "preload"]
_TEXTS = ("facility",)  # on which defaults depend
_CAPACITIES = ["capacity", "vdf_cap1"]


def cells_of_links(links: Links, keys: NetworkKeys) -> pd.DataFrame:
    """[link, field] as the link table has them, with NaN for an empty cell."""
    table = links.table
    cells = pd.DataFrame({field: table.unchecked_numbers(field) for field in LINKS.numbers})
    if "capacity" in keys.columns and "capacity" in table:
        cells["vdf_cap1"] = np.nan
    return cells.assign(**{field: _texts(table, field) for field in _TEXTS})


class ProjectCells:
    """The link attributes in a project table, in the link table's units."""

    def __init__(self, table: Table, links: Links, keys: NetworkKeys) -> None:
        self._table, self._links = table, links
        sides, units = {}, {}
        for field in LINKS.numbers:
            factor, units[field] = to_link_units(table, field, links.table, keys)
            sides[field] = [factor * table.numbers(side, np.nan) for side in (field, field + REVERSE)]
            sides[field][1] = sides[field][field + REVERSE in table]
        self._sides = sides
        own_units = {f"{field}_unit": units[field] for field in ("length", "speed") if units[field]}
        self._keys = keys.model_copy(update={"columns": {}, **own_units})

    def of(self, row: Ints, back: Bools) -> pd.DataFrame:
        """[work, field] `back` says which works run against their row."""
        numbers = {field: np.where(back, ba[row], ab[row]) for field, (ab, ba) in self._sides.items()}
        return pd.DataFrame(numbers).assign(facility=_texts(self._table, "facility")[row])

    def attributes(self, row: Ints, own: pd.DataFrame, old: pd.DataFrame | None = None) -> pd.DataFrame:
        """[work] the ATTRIBUTES that its `own` cells give a new link, or one with `old` cells. NaN keeps one."""
        is_new, given = old is None, own.notna()
        cells = own.copy() if old is None else _overlaid(own, old)
        table, keys = self._as_link_table(row, cells), self._keys
        values = pd.DataFrame(plain_attributes(table, keys)).where(given | is_new)

        sized = given[[*_CAPACITIES, "lanes", "plf"]].any(axis=1).to_numpy() | is_new
        retyped = given["facility"].to_numpy()
        sized |= retyped & isinstance(keys.default_capacity, Mapping)
        values["capacity"] = self._capacities(table, sized, given) * keys.capacity_scale

        timed = given[["speed", "length"]].any(axis=1).to_numpy() | is_new
        timed |= retyped & isinstance(keys.default_speed, Mapping)
        derived, has_speed = timed & ~table.given("free_flow_time"), table.given("speed")
        lacking = derived & ~has_speed & (keys.default_speed is None)
        table.reject(lacking, lambda _: "a new link needs a free_flow_time, or a length and a speed.")
        lengthless = derived & ~lacking & ~table.given("length")
        table.reject(lengthless, lambda _: "takes its time from a speed, which needs the link's length too.")
        time = own["free_flow_time"].to_numpy()
        if (derived := derived & ~lacking & ~lengthless).any():
            time = np.where(derived, added_link_times(table, derived, keys), time)
        values["free_flow_time"] = time * keys.time_scale

        table.reject(
            np.isinf(values.to_numpy()).any(1),
            lambda _: "capacity or free-flow time is too large to compute with.",
        )
        for message in table.findings.errors:
            self._table.findings.error(message)
        for message in table.findings.warnings:
            self._table.findings.warn(message)
        return values[ATTRIBUTES]

    def _capacities(self, table: Table, sized: Bools, given: pd.DataFrame) -> Floats:
        """Per lane or for the whole link as the link table's is, unless the project table's header says."""
        keys, usual = self._keys, self._table.findings.link_units["per_lane"]
        by_header = per_lane_by_header(self._table)
        capacity, lanes = given["capacity"].to_numpy(), given["lanes"].to_numpy()
        per_lane = np.where(capacity, usual if by_header is None else by_header, usual)
        stated = table.given("capacity") | table.given("vdf_cap1")
        lacking = sized & ~stated & (keys.default_capacity is None)
        table.reject(lacking, lambda _: "a new link needs a capacity.")
        idle_lanes = lanes & (table.given("vdf_cap1") | (stated & ~per_lane))
        table.reject(
            idle_lanes & ~given[_CAPACITIES].any(axis=1).to_numpy(),
            lambda _: "gives lanes, which needs the link's capacity too.",
        )
        table.caution(
            idle_lanes & capacity & (by_header is None) & ~table.given("vdf_cap1"),
            lambda _: "capacity is for the whole link, as the network's is, so lanes are ignored.",
        )
        kept = table.numbers("lanes", 1.0, where=np.zeros(len(table), bool))
        table.caution(
            capacity & per_lane & ~lanes & ((kept != 1) | ~table.given("lanes")),
            lambda work: (
                "gives no lanes, and capacity is per lane, so the link "
                + (
                    f"keeps its {kept[work]:g} lanes."
                    if table.given("lanes")[work]
                    else "counts as one lane."
                )
            ),
        )
        values = np.full(len(table), np.nan)
        for setting in (False, True):
            if (works := sized & ~lacking & (per_lane == setting)).any():
                values[works] = capacities(
                    table.select(works), keys.model_copy(update={"capacity_per_lane": setting})
                )
        return values

    def _as_link_table(self, row: Ints, cells: pd.DataFrame) -> Table:
        """In the link table's dialect and at the project table's lines. What it notes of units is kept apart."""
        source, links = self._table, self._links.table
        findings = Findings(link_units=dict(source.findings.link_units))
        reading = replace(source.document.reading, findings=findings)
        return replace(
            source.select(row),
            document=replace(source.document, reading=reading),
            columns={field: Cells.of(column) for field, column in cells.items()},
            headers={field: name for field, name in links.headers.items() if field not in LINKS.numbers},
            unused=list(links.unused),
        )


def _overlaid(own: pd.DataFrame, old: pd.DataFrame) -> pd.DataFrame:
    """A cell of the project's also displaces those that the reader would prefer to it."""
    old = old.reset_index(drop=True)
    for field, rival in (("capacity", "vdf_cap1"), ("speed", "free_flow_time")):
        old[rival] = old[rival].mask(own[field].notna())
    return own.where(own.notna(), old)


def _texts(table: Table, field: str) -> np.ndarray:
    ids = table.ids(field)
    return np.append(ids.names, [None])[ids.codes]
