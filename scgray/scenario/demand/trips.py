"""Demand from any of its formats, as trips between zone labels."""

from dataclasses import dataclass

import numpy as np

from scgray.io.formats import tntp
from scgray.io.formats.matrices import read_matrix, read_omx
from scgray.io.tables.columns import DEMAND
from scgray.io.tables.ids import Ids, positions, sorted_distinct
from scgray.io.tables.reader import MissingColumns, read_table
from scgray.io.tables.sources import Document, Reading, Source, open_document
from scgray.io.tables.table import Table
from scgray.model.arrays import Bools, Floats, Ints, Labels
from scgray.model.errors import InputError
from scgray.model.wording import quoted


@dataclass(frozen=True, eq=False)
class Trips:
    """A row per entry of the file, in its units."""

    table: Table  # for the place of each row only
    metadata: tntp.Metadata
    zones: Labels  # [zone] every label in the file
    origin: Ints  # [row] zone
    destination: Ints  # [row] zone
    trips: Floats  # [row]
    travels: Bools  # [row] whether it is sound, not zero and not intrazonal

    def pair(self, row: int) -> str:
        return f"from {quoted(self.zones[self.origin[row]])} to {quoted(self.zones[self.destination[row]])}"


def read_trips(
    source: Source, prefix: str, matrix: str | None, lookup: str | None, reading: Reading
) -> Trips:
    """Read the demand of the scenario's table `prefix`, such as "network"."""
    document = open_document(source, f"{prefix}.demand", reading)
    metadata = tntp.Metadata(document)
    if document.kind == "omx":
        table = read_omx(document, matrix, f"{prefix}.matrix", lookup)
    elif matrix is not None:
        raise InputError(f"{document.name}: is not an OMX file, so {prefix}.matrix does not apply.")
    elif tntp.is_tntp(document):
        table, metadata = tntp.read_trips(document)
    else:
        table = _read_long_or_matrix(document)
    origins, destinations = table.ids("origin", required=True), table.ids("destination", required=True)
    zones = sorted_distinct([*origins.names, *destinations.names])
    origin, destination = (ids.per_row(positions(ids.names, zones)) for ids in (origins, destinations))
    trips = table.numbers("trips")
    travels = (trips > 0) & (origin != destination) & origins.given & destinations.given
    if not travels.any() and not np.isnan(trips).any():
        raise InputError(f"{table.name}: has no trips between different zones.")
    if metadata.entries:
        _compare_declared(metadata, origins, zones, trips, travels)
    places = Table(document, table.name, table.lines, {})
    return Trips(places, metadata, zones, origin, destination, trips, travels)


def _read_long_or_matrix(document: Document) -> Table:
    try:
        return read_table(document, DEMAND)
    except MissingColumns as error:
        table = read_matrix(document)
        if table is None:
            raise InputError(f"{error} A matrix needs zone labels in its first row and column.") from None
        return table


def _compare_declared(
    metadata: tntp.Metadata, origins: Ids, zones: Labels, trips: Floats, travels: Bools
) -> None:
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
