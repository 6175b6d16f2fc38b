"""Read the roads and their travellers: a problem with nothing to decide yet."""

from typing import Literal, NamedTuple

import numpy as np

from scgray.io.inputs import read_input
from scgray.io.tables.columns import BARRED, TURNS
from scgray.io.tables.ids import sorted_distinct
from scgray.io.tables.layout import Layout
from scgray.io.tables.sources import Reading, Source
from scgray.io.tables.table import Table
from scgray.model.arrays import Bools
from scgray.model.network import Network
from scgray.model.problem import Problem
from scgray.scenario.demand.travellers import build_class, place_trips
from scgray.scenario.demand.trips import Trips, read_trips
from scgray.scenario.network.centroids import settle_crossing
from scgray.scenario.network.companions import account_for_files, companion
from scgray.scenario.network.link_references import find_links
from scgray.scenario.network.links import Links, build_links
from scgray.scenario.network.nodes import read_nodes
from scgray.scenario.network.plausibility import caution_overload
from scgray.scenario.network.turns.junctions import add_turns
from scgray.scenario.network.zones import add_zones
from scgray.scenario.schema import Scenario


class Traffic(NamedTuple):
    """The problem, and what a leader who changes links must know of how they were read."""

    problem: Problem
    links: Links
    banned: list[Bools | None]  # [class of the problem][link] by its own table, whatever the link's uses


def read_traffic(scenario: Scenario, rows: Table | None, reading: Reading) -> Traffic | None:
    """As much as could be read, from the link table's `rows` on. It is sound only if the findings have no errors."""
    keys, findings, attempt = scenario.network, reading.findings, reading.findings.attempt
    uses = [travellers.use for travellers in scenario.every_class]

    def table(source: Source | None, key: str, layout: Layout) -> Table | None:
        return None if source is None else attempt(read_input, source, key, layout, reading)

    def named_or_beside(source: Source | Literal[False] | None, name: str) -> Source | None:
        if source is None and rows is not None:
            return companion(rows, name)
        return None if source is False else source

    node_source = named_or_beside(keys.nodes, "node")
    nodes = None if node_source is None else attempt(read_nodes, node_source, reading)
    links = None if rows is None else attempt(build_links, rows, nodes, keys, uses)
    turns = table(named_or_beside(keys.turns, "movement"), "network.turns", TURNS)
    trips = _read_demand(scenario, reading)
    bans = [
        table(travellers.barred, f"classes[{number}].barred", BARRED)
        for number, travellers in enumerate(scenario.every_class, start=1)
    ]
    if links is None:
        return None

    account_for_files(links.table, turns_refused=keys.turns is not None)
    network, classes, banned = links.network, [], []
    # Without its node file, a network's zones would be misjudged.
    if nodes is not None or node_source is None:
        files = [file for file in dict.fromkeys(trips) if file is not None]
        zones = sorted_distinct(zone for file in files for zone in file.zones)
        zone_count = links.table.metadata.number("NUMBER OF ZONES") or 0.0
        network = add_zones(network, nodes, zones, keys.zones, findings, zone_count)
        network = settle_crossing(network, links.table, nodes, keys)
        network, allowed = add_turns(network, links, turns, keys)
        pairs = {file: attempt(place_trips, file, network, keys.drop_unroutable) for file in files}
        for travellers, file, ban, own in zip(scenario.every_class, trips, bans, allowed, strict=True):
            if file is not None and (placed := pairs[file]):
                listed = _banned(network, ban)
                barred = ~own if listed is None else ~own | listed
                if built := attempt(
                    build_class,
                    travellers,
                    scenario,
                    placed,
                    barred if barred.any() else None,
                    network,
                    links,
                ):
                    classes.append(built)
                    banned.append(listed)

    document = links.table.document
    if not findings.errors and not callable(keys.delay):
        caution_overload(network, classes, document.name, findings)
    problem = Problem(
        document.path.stem or "network",
        network,
        tuple(classes),
        delay=keys.delay,
        autonomy_gain=keys.autonomy_gain,
    )
    return Traffic(problem, links, banned)


def _banned(network: Network, bans: Table | None) -> Bools | None:
    return None if bans is None else np.isin(np.arange(network.link_count), find_links(bans, network)[1])


def _read_demand(scenario: Scenario, reading: Reading) -> list[Trips | None]:
    """[class] its file. Classes that share the network's demand share one object."""
    keys, attempt = scenario.network, reading.findings.attempt
    common = None
    if any(travellers.demand is None for travellers in scenario.every_class):
        common = attempt(read_trips, keys.demand, "network.demand", keys.matrix, keys, reading)
    return [
        common
        if own.demand is None
        else attempt(read_trips, own.demand, f"classes[{number}].demand", own.matrix, keys, reading)
        for number, own in enumerate(scenario.every_class, start=1)
    ]
