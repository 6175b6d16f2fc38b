"""Demand from any of its formats, as trips between zone labels."""

from dataclasses import dataclass, replace

import numpy as np

from scgray.io.inputs import read_input
from scgray.io.tables.columns import DEMAND
from scgray.io.tables.ids import Ids, positions, sorted_distinct
from scgray.io.tables.metadata import Metadata
from scgray.io.tables.sources import Reading, Source
from scgray.io.tables.table import Table
from scgray.model.arrays import Bools, Floats, Ints, Labels
from scgray.model.errors import InputError
from scgray.model.wording import quoted
from scgray.scenario.keys.network import NetworkKeys


@dataclass(frozen=True, eq=False)
class Trips:
    """A row per entry of the file, in its units."""

    table: Table  # for the place of each row only
    metadata: Metadata
    zones: Labels  # [zone] every label in the file
    origin: Ints  # [row] zone
    destination: Ints  # [row] zone
    trips: Floats  # [row]
    travels: Bools  # [row] whether it is sound, not zero and not intrazonal
    slope: Floats | None  # [row] with linear demand

    def pair(self, row: int) -> str:
        return f"from {quoted(self.zones[self.origin[row]])} to {quoted(self.zones[self.destination[row]])}"


def read_trips(source: Source, key: str, matrix: str | None, keys: NetworkKeys, reading: Reading) -> Trips:
    """Read the demand that the scenario gives under `key`, such as "network.demand"."""
    lookups = [keys.lookup] if isinstance(keys.lookup, str) else keys.lookup or []
    reading = replace(reading, matrix=matrix, lookups=lookups, matrix_rows=keys.matrix_rows)
    table = read_input(source, key, DEMAND, reading)
    metadata = table.metadata
    origins, destinations = table.ids("origin", required=True), table.ids("destination", required=True)
    zones = sorted_distinct([*origins.names, *destinations.names])
    origin, destination = (ids.per_row(positions(ids.names, zones)) for ids in (origins, destinations))
    trips = table.numbers("trips", 0.0)
    table.caution(
        ~table.given("trips") & (origin != destination),
        lambda _: f"{table.title('trips')} is empty or marked as missing, and counts as 0.",
    )
    travels = (trips > 0) & (origin != destination) & origins.given & destinations.given
    if not travels.any() and not np.isnan(trips).any():
        raise InputError(f"{table.name}: has no trips between different zones.")
    if metadata.entries:
        _compare_declared(metadata, origins, zones, trips, travels)
    places = Table(table.document, table.name, table.lines, {})
    return Trips(places, metadata, zones, origin, destination, trips, travels, _slope(table, travels, keys))


def _slope(table: Table, travels: Bools, keys: NetworkKeys) -> Floats | None:
    if keys.demand_function != "linear":
        if table.given("slope").any():
            table.findings.warn(
                f"{table.name}: the column {quoted(table.headers['slope'])} has no effect, so demand is fixed. "
                'Set network.demand_function = "linear" to use it.'
            )
        return None
    if "slope" not in table:
        raise InputError(
            f"{table.name}: has no column 'slope', which network.demand_function = \"linear\" needs. "
            "Give the demand as a table of origin, destination, trips and slope."
        )
    return table.numbers("slope", where=travels)


def _compare_declared(metadata: Metadata, origins: Ids, zones: Labels, trips: Floats, travels: Bools) -> None:
    if not np.isnan(total := trips.sum()):
        # Declared totals are rounded, and some leave out intrazonal trips.
        metadata.compare("TOTAL OD FLOW", total, trips[travels].sum(), tolerance=1e-4 * total)
    highest = max((float(zone) for zone in zones if zone.isascii() and zone.isdigit()), default=0.0)
    metadata.compare("NUMBER OF ZONES", len(zones), len(origins.names), highest)
    if metadata.number("DEMAND MULTIPLIER") not in (None, 1):
        metadata.document.reading.findings.warn(
            f"{metadata.place('DEMAND MULTIPLIER')}: <DEMAND MULTIPLIER> is not applied. "
            "Set network.demand_scale to apply it."
        )
