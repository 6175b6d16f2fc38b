"""Traveller classes: their trips on the network's nodes, their costs and their barred links."""

from dataclasses import dataclass, replace

import numpy as np

from scgray.io.findings import EXAMPLES_SHOWN
from scgray.io.tables.ids import MISSING, first_like, positions, repeated
from scgray.io.tables.table import Table
from scgray.model.arrays import Bools, Floats, Ints
from scgray.model.demand import Demand, TravellerClass
from scgray.model.errors import InputError
from scgray.model.network import Network
from scgray.model.wording import counted, quoted
from scgray.routes.graph import has_route
from scgray.scenario.demand.trips import Trips
from scgray.scenario.keys.network import ClassKeys
from scgray.scenario.network.attributes.uses import caution_namesake
from scgray.scenario.network.links import Links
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
    barred: Bools | None,
    network: Network,
    links: Links,
) -> TravellerClass:
    demand, shared = pairs.demand, scenario.network
    routed = has_route(network, barred, demand.origin, demand.destination)
    scale = (keys.share or 1.0) * shared.demand_scale
    trips = demand.trips * scale
    slope = None if demand.slope is None else demand.slope * scale / shared.time_scale
    if not routed.all():
        who = f" for class {quoted(keys.name)}" if scenario.classes else ""
        cause = _why_unroutable(network, links, barred, demand.select(~routed))
        _report_unroutable(pairs, ~routed, trips, who, cause, shared.drop_unroutable)
    if not np.isfinite(trips.sum()):
        raise InputError(f"{pairs.source.table.name}: the trips are too large to compute with.")
    demand = Demand(demand.origin, demand.destination, trips, slope).select(routed & (trips > 0))
    if not len(demand) and not pairs.source.table.findings.errors:
        raise InputError(f"{pairs.source.table.name}: class {quoted(keys.name)} has no trips with a route.")

    def factor(own: float | None, common: float | None, key: str) -> float | None:
        choices = (own, common, pairs.source.metadata.number(key), links.table.metadata.number(key))
        return next((choice * shared.time_scale for choice in choices if choice is not None), None)

    toll_factor = factor(keys.toll_factor, shared.toll_factor, "TOLL FACTOR")
    if toll_factor is None:
        caution_idle_tolls(links.table, int((links.network.toll > 0).sum()))
    if keys.use is None:
        caution_namesake(links.table, keys.name)
    return TravellerClass(
        keys.name,
        demand,
        value_of_time=keys.value_of_time or (scenario.leader.value_of_time if scenario.leader else 1.0),
        pce=keys.pce,
        toll_factor=toll_factor or 0.0,
        distance_factor=factor(keys.distance_factor, shared.distance_factor, "DISTANCE FACTOR") or 0.0,
        barred=barred,
        automated=keys.automated,
        pays=keys.pays,
    )


def caution_idle_tolls(table: Table, tolled: int) -> None:
    """For a class without a toll factor, where a table of links or of projects has tolls on so many links."""
    if tolled:
        table.findings.warn(
            f"{table.name}: the tolls on {counted(tolled, 'link')} have no effect on routes. Set "
            "network.toll_factor to the time that one unit of them is worth, or to 0 to leave them out."
        )


def caution_idle_factors(scenario: Scenario, links: Table, network: Network) -> None:
    """Keys that lack their column. The `network` has the links of any projects."""
    for field, key in (("toll", "toll_factor"), ("length", "distance_factor")):
        is_set = any(getattr(keys, key) for keys in (scenario.network, *scenario.every_class))
        if is_set and field not in links and not getattr(network, field).any():
            links.findings.warn(
                f"{links.name}: has no column for {quoted(field)}, so {key} has no effect. "
                f"Name the column as network.columns.{field}."
            )


def _why_unroutable(network: Network, links: Links, barred: Bools | None, stuck: Demand) -> str:
    """What to say of the first restriction without which some of the pairs would have a route, if any."""
    tail, head = network.ends
    in_file = np.arange(network.node_count) < links.network.node_count
    relaxed = {
        "Routes may not cross centroids, and these would have to. If the zones are junctions too, set "
        "network.cross_zones = true": (replace(network, through=network.through | in_file), barred),
        "Turn bans cut them off. Look at the turns, network.unlisted_turns and network.u_turns": (
            replace(network, tail=tail, head=head),
            barred,
        ),
        "The links that they need are barred to the class, or closed to its use": (network, None),
    }
    for cause, (freer, still_barred) in relaxed.items():
        if has_route(freer, still_barred, stuck.origin, stuck.destination).any():
            return cause
    if len(np.unique(links.table.rows)) < len(links.row_ids):
        return "Look for missing or one-way links, and at those left out as closed to cars"
    return ""


def _report_unroutable(
    pairs: Pairs, stuck: Bools, trips: Floats, who: str, cause: str, dropped: bool
) -> None:
    table, rows = pairs.source.table, np.sort(pairs.row[stuck])
    first = ", ".join(f"{pairs.source.pair(row)} ({table.line(row)})" for row in rows[:EXAMPLES_SHOWN])
    message = (
        f"{table.name}: no route{who} joins {counted(len(rows), 'OD pair')} with {trips[stuck].sum():,.6g} "
        f"trips: {first}{', and others' if len(rows) > EXAMPLES_SHOWN else ''}."
    )
    if dropped:
        table.findings.warn(f"{message} They are dropped.{f' {cause}.' if cause else ''}")
    else:
        table.findings.error(
            f"{message} {cause or 'Look for missing, one-way or barred links'}, or set network.drop_unroutable = true."
        )
