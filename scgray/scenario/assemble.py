"""Read every input of a scenario and put the problem together, going on past errors where it can."""

from pathlib import Path

import numpy as np

from scgray.io.findings import Findings
from scgray.io.tables.columns import BARRED, CANDIDATES, Layout
from scgray.io.tables.ids import sorted_distinct
from scgray.io.tables.reader import read_table
from scgray.io.tables.sources import Reading, Source, open_document
from scgray.io.tables.table import Table
from scgray.model.problem import Problem
from scgray.scenario.demand.travellers import build_class, place_trips
from scgray.scenario.demand.trips import Trips, read_trips
from scgray.scenario.draft import Draft, validate
from scgray.scenario.leader.candidates import build_leader
from scgray.scenario.network.links import Links, read_links
from scgray.scenario.network.nodes import read_nodes
from scgray.scenario.network.plausibility import caution_overload
from scgray.scenario.network.zones import add_zones
from scgray.scenario.schema import Scenario


def assemble(draft: Draft, findings: Findings) -> Problem | None:
    """As much of the problem as could be read. It is fit to solve only if `findings` has no errors."""
    scenario = validate(draft, findings)
    if scenario is None:
        return None
    # Absurd magnitudes overflow on their way to the checks that report them.
    with np.errstate(all="ignore"):
        return _assemble(draft, scenario, findings)


def _assemble(draft: Draft, scenario: Scenario, findings: Findings) -> Problem | None:
    keys, attempt = scenario.network, findings.attempt
    reading = Reading(findings, keys.encoding, keys.decimal, keys.columns)

    def table(source: Source, key: str, layout: Layout) -> Table | None:
        return (
            None
            if source is None
            else attempt(lambda: read_table(open_document(source, key, reading), layout))
        )

    links = attempt(read_links, keys, reading)
    node_source = keys.nodes if keys.nodes is not None else _gmns_nodes(links)
    nodes = None if node_source is None else attempt(read_nodes, node_source, reading)
    trips = _read_demand(scenario, reading)
    bans = [
        table(travellers.barred, f"classes[{number}].barred", BARRED)
        for number, travellers in enumerate(scenario.every_class, start=1)
    ]
    candidates = (
        table(scenario.leader.candidates, "leader.candidates", CANDIDATES) if scenario.leader else None
    )
    _caution_altered(draft, findings)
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
    leader = None
    if scenario.leader and candidates is not None:
        leader = build_leader(scenario.leader, scenario, candidates, network)

    document = links.metadata.document
    if not findings.errors and not callable(keys.delay):
        caution_overload(network, classes, document.name, findings)
    return Problem(
        draft.name or document.path.stem or "network",
        network,
        tuple(classes),
        leader,
        delay=keys.delay,
        autonomy_gain=keys.autonomy_gain,
        checksums={**findings.checksums, "settings": scenario.checksum()},
        source=draft.source,
        tables=draft.tables,
    )


def _read_demand(scenario: Scenario, reading: Reading) -> list[Trips | None]:
    """[class] its file. Classes that share the network's demand share one object."""
    keys, attempt = scenario.network, reading.findings.attempt
    common = None
    if any(travellers.demand is None for travellers in scenario.every_class):
        common = attempt(read_trips, keys.demand, "network", keys.matrix, keys.lookup, reading)
    return [
        common
        if own.demand is None
        else attempt(read_trips, own.demand, f"classes[{number}]", own.matrix, keys.lookup, reading)
        for number, own in enumerate(scenario.every_class, start=1)
    ]


def _gmns_nodes(links: Links | None) -> Path | None:
    """GMNS keeps its zones in a node.csv beside the links, so that file counts even when not named."""
    if links is None or not links.is_gmns or links.metadata.document.kind != "text":
        return None
    path = links.metadata.document.path.with_name("node.csv")
    return path if path.is_file() else None


def _caution_altered(draft: Draft, findings: Findings) -> None:
    for key, checksum in draft.published.items():
        if findings.checksums.get(key, checksum) != checksum:
            path = draft.tables["network"][key.removeprefix("network.")]
            findings.warn(
                f"{path}: differs from the published file, so results may differ from published ones."
            )
