"""Read the roads and their travellers: a problem with nothing to decide yet."""

from pathlib import Path

from scgray.io.inputs import read_input
from scgray.io.tables.columns import BARRED, Layout
from scgray.io.tables.ids import sorted_distinct
from scgray.io.tables.sources import Reading, Source
from scgray.io.tables.table import Table
from scgray.model.problem import Problem
from scgray.scenario.demand.travellers import build_class, place_trips
from scgray.scenario.demand.trips import Trips, read_trips
from scgray.scenario.network.links import Links, read_links
from scgray.scenario.network.nodes import read_nodes
from scgray.scenario.network.plausibility import caution_overload
from scgray.scenario.network.zones import add_zones
from scgray.scenario.schema import Scenario


def read_traffic(scenario: Scenario, reading: Reading) -> Problem | None:
    """As much as could be read, named after the link file. It is sound only if the findings have no errors."""
    keys, findings, attempt = scenario.network, reading.findings, reading.findings.attempt

    def table(source: Source, key: str, layout: Layout) -> Table | None:
        return None if source is None else attempt(read_input, source, key, layout, reading)

    links = attempt(read_links, keys, reading)
    node_source = keys.nodes if keys.nodes is not None else _gmns_nodes(links)
    nodes = None if node_source is None else attempt(read_nodes, node_source, reading)
    trips = _read_demand(scenario, reading)
    bans = [
        table(travellers.barred, f"classes[{number}].barred", BARRED)
        for number, travellers in enumerate(scenario.every_class, start=1)
    ]
    if links is None:
        return None

    network, classes = links.network, []
    # Without its node file, a network's zones would be misjudged.
    if nodes is not None or node_source is None:
        files = [file for file in dict.fromkeys(trips) if file is not None]
        zones = sorted_distinct(zone for file in files for zone in file.zones)
        network = add_zones(network, nodes, zones, keys.zones, findings)
        pairs = {file: attempt(place_trips, file, network, keys.drop_unroutable) for file in files}
        for travellers, file, barred in zip(scenario.every_class, trips, bans, strict=True):
            if file is not None and (placed := pairs[file]):
                built = attempt(build_class, travellers, scenario, placed, barred, network, links.metadata)
                classes += [built] if built else []

    document = links.metadata.document
    if not findings.errors and not callable(keys.delay):
        caution_overload(network, classes, document.name, findings)
    return Problem(
        document.path.stem or "network",
        network,
        tuple(classes),
        delay=keys.delay,
        autonomy_gain=keys.autonomy_gain,
    )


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


def _gmns_nodes(links: Links | None) -> Path | None:
    """GMNS keeps its zones in a node.csv beside the links, so that file counts even when not named."""
    if links is None or not links.is_gmns or links.metadata.document.kind != "text":
        return None
    path = links.metadata.document.path.with_name("node.csv")
    return path if path.is_file() else None
