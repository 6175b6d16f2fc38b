"""Traveller classes: their trips on the network's nodes, their costs and their barred links."""

from dataclasses import dataclass

import numpy as np

from scgray.io.findings import EXAMPLES_SHOWN
from scgray.io.tables.ids import MISSING, first_like, positions, repeated
from scgray.io.tables.metadata import Metadata
from scgray.io.tables.table import Table
from scgray.model.arrays import Bools, Floats, Ints
from scgray.model.demand import Demand, TravellerClass
from scgray.model.errors import InputError
from scgray.model.network import Network
from scgray.model.wording import counted, quoted
from scgray.scenario.demand.trips import Trips
from scgray.scenario.keys.network import ClassKeys
from scgray.scenario.network.graph import has_route
from scgray.scenario.network.link_references import find_links
from scgray.scenario.schema import Scenario


@dataclass(frozen=True, eq=False)
class Pairs:
    """A file's trips between nodes, in the file's units."""

    source: Trips
    demand: Demand
    row: Ints  # [pair] its first row in the file


def place_trips(trips: Trips, network: Network, drop_unroutable: bool) -> Pairs:
    """Distinct sorted pairs. Trips that are zero, intrazonal or of unknown zones are left out."""
    node = np.append(network.zone_nodes, MISSING).astype(np.int32)[positions(trips.zones, network.zone_ids)]
    if not len(node):
        raise InputError(f"{trips.table.name}: names no zones.")
    origin, destination = node[trips.origin], node[trips.destination]
    unknown = trips.travels & ((origin == MISSING) | (destination == MISSING))
    if unknown.any():
        _report_unknown_zones(trips, unknown, origin == MISSING, drop_unroutable)
    row = np.flatnonzero(trips.travels & ~unknown)
    key = origin[row].astype(np.int64) * network.node_count + destination[row]
    if (key[1:] < key[:-1]).any():
        order = np.argsort(key, kind="stable")
        row, key = row[order], key[order]
    volume, slope = trips.trips[row], None if trips.slope is None else trips.slope[row]
    again = np.zeros(len(row), dtype=bool)
    again[1:] = key[1:] == key[:-1]
    if again.any():
        _caution_repeats(trips, row, key, again)
        first = np.flatnonzero(~again)
        volume, row = np.add.reduceat(volume, first), row[first]
        slope = None if slope is None else np.add.reduceat(slope, first)
    return Pairs(trips, Demand(origin[row], destination[row], volume, slope), row)


def _report_unknown_zones(trips: Trips, unknown: Bools, at_origin: Bools, dropped: bool) -> None:
    zone = np.where(unknown, np.where(at_origin, trips.origin, trips.destination), MISSING)
    lost = np.bincount(zone[unknown], trips.trips[unknown])
    findings = trips.table.findings
    advice = ""
    if findings.units["zones"] != "node ids":
        advice = ' If the demand names nodes, set network.zones = "node_id".'
    (trips.table.caution if dropped else trips.table.reject)(
        unknown & ~repeated(zone),
        lambda row: (
            f"zone {quoted(trips.zones[zone[row]])} is not in the network, "
            f"and has {lost[zone[row]]:,.6g} trips." + (" They are dropped." if dropped else advice)
        ),
    )


def _caution_repeats(trips: Trips, row: Ints, key: Ints, again: Bools) -> None:
    suspect = np.zeros(len(trips.table), dtype=bool)
    suspect[row[again]] = True

    def cause(repeat: int) -> str:
        first = row[first_like(key, int(np.argmax(row == repeat)))]
        return f"the pair {trips.pair(repeat)} is also on {trips.table.line(first)}. Their trips are added."

    trips.table.caution(suspect, cause)


def build_class(
    keys: ClassKeys,
    scenario: Scenario,
    pairs: Pairs,
    bans: Table | None,
    network: Network,
    metadata: Metadata,
) -> TravellerClass:
    """`metadata` is the link file's."""
    barred = None
    if bans is not None:
        barred = np.zeros(network.link_count, dtype=bool)
        barred[find_links(bans, network)[1]] = True
    demand, shared = pairs.demand, scenario.network
    routed = has_route(network, barred, demand.origin, demand.destination)
    scale = (keys.share or 1.0) * shared.demand_scale
    trips, slope = demand.trips * scale, None if demand.slope is None else demand.slope * scale
    if not routed.all():
        who = f" for class {quoted(keys.name)}" if scenario.classes else ""
        _report_unroutable(pairs, ~routed, trips, who, shared.drop_unroutable)
    if not np.isfinite(trips.sum()):
        raise InputError(f"{pairs.source.table.name}: the trips are too large to compute with.")
    demand = Demand(demand.origin, demand.destination, trips, slope).select(routed & (trips > 0))
    if not len(demand) and not pairs.source.table.findings.errors:
        raise InputError(f"{pairs.source.table.name}: class {quoted(keys.name)} has no trips with a route.")

    def factor(own: float | None, common: float | None, key: str) -> float:
        choices = (own, common, pairs.source.metadata.number(key), metadata.number(key), 0.0)
        return next(choice for choice in choices if choice is not None) * shared.time_scale

    return TravellerClass(
        keys.name,
        demand,
        value_of_time=keys.value_of_time or (scenario.leader.value_of_time if scenario.leader else 1.0),
        pce=keys.pce,
        toll_factor=factor(keys.toll_factor, shared.toll_factor, "TOLL FACTOR"),
        distance_factor=factor(keys.distance_factor, shared.distance_factor, "DISTANCE FACTOR"),
        barred=barred,
        automated=keys.automated,
    )


def _report_unroutable(pairs: Pairs, stuck: Bools, trips: Floats, who: str, dropped: bool) -> None:
    table, rows = pairs.source.table, np.sort(pairs.row[stuck])
    first = ", ".join(f"{pairs.source.pair(row)} ({table.line(row)})" for row in rows[:EXAMPLES_SHOWN])
    message = (
        f"{table.name}: no route{who} joins {counted(len(rows), 'OD pair')} with {trips[stuck].sum():,.6g} "
        f"trips: {first}{', and others' if len(rows) > EXAMPLES_SHOWN else ''}."
    )
    if dropped:
        table.findings.warn(f"{message} They are dropped.")
    else:
        table.findings.error(
            f"{message} Look for missing, one-way or barred links, or set network.drop_unroutable = true."
        )
