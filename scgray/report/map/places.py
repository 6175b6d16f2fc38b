"""What the map's search finds, beside links and nodes."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from scgray.report.run import Run
from scgray.report.units import SHARE, TRIPS


class Place(NamedTuple):
    kind: str  # such as "Zone" or "Project"
    name: str
    lines: Sequence[str] = ()  # said of it when it is selected
    links: Sequence[int] = ()  # rows of `Run.links`
    nodes: Sequence[int] = ()  # rows of `Run.nodes`


def zones_of(run: Run) -> list[Place]:
    """Those of every period."""
    members = run.all_tables["map_nodes"][["zone", "node"]]
    members = members[members["zone"] != ""].drop_duplicates()
    nodes: dict[str, list[int]] = {}
    for zone, row in zip(
        members["zone"], pd.Index(run.nodes["node"]).get_indexer(members["node"]), strict=True
    ):
        nodes.setdefault(zone, []).extend([int(row)] if row >= 0 else [])
    lines, money = {}, run.units.money
    if (zones := run.table("zones")) is not None:
        lines = {
            row.zone: [
                f"Benefit per trip: {money(row.benefit_per_trip, signed=True)}",
                f"In all: {money(row.benefit, signed=True)}",
                f"Worse off: {SHARE(row.share_worse_off)} of {TRIPS(row.trips_before)}",
            ]
            for row in zones.itertuples()
        }
    return [Place("Zone", zone, lines.get(zone, ()), nodes=rows) for zone, rows in nodes.items()]
