"""[[areas]]: which nodes a polygon or a list takes in."""

from dataclasses import replace

import numpy as np

from scgray.io.coordinates import DEGREES, can_transform, is_geographic, known_system, transform
from scgray.io.inputs import read_input
from scgray.io.polygons import Polygon, holds, polygons_of
from scgray.io.tables.ids import MISSING, positions
from scgray.io.tables.layout import Layout
from scgray.io.tables.sources import Reading
from scgray.io.tables.table import Table
from scgray.model.areas import Area
from scgray.model.arrays import Bools, Floats
from scgray.model.connectors import road_links
from scgray.model.errors import InputError
from scgray.model.network import Network
from scgray.model.wording import counted, listed, quoted
from scgray.scenario.keys.areas import AreaKeys
from scgray.scenario.schema import Scenario
from scgray.scenario.traffic import Traffic

_BOUNDARY = Layout(
    "boundary",
    texts={"geometry": "geom wkt the_geom geometry_wkt", "name": ""},
    numbers={},
    needs=(("geometry",),),
    harmless=".*",
)
_NODES = Layout("nodes", texts={"node": "node_id id"}, numbers={}, needs=(("node",),), harmless=".*")


def with_areas(scenario: Scenario, traffic: Traffic, reading: Reading) -> Traffic:
    """An area that cannot be read holds no node, so that the tables which name it add no error of their own."""
    network = traffic.problem.network
    areas = tuple(
        reading.findings.attempt(
            _read_area, keys, f"areas[{number}]", network, traffic.links.network.node_count, reading
        )
        or Area(keys.name, np.zeros(0, np.int64))
        for number, keys in enumerate(scenario.areas, start=1)
    )
    return traffic._replace(problem=replace(traffic.problem, areas=areas))


def _read_area(keys: AreaKeys, key: str, network: Network, file_nodes: int, reading: Reading) -> Area:
    roads, (tail, head), polygons = road_links(network), network.ends, []
    on_roads = np.isin(np.arange(network.node_count), [tail[roads], head[roads]])
    if keys.boundary is None:
        inside = _listed_nodes(keys, key, network, reading)
        unsaid, fault = ~inside, f"{key}.nodes: no road has an end at any of them."
    else:
        table = read_input(keys.boundary, f"{key}.boundary", _BOUNDARY, reading)
        if network.coordinates is None:
            raise InputError(
                f"{table.name}: a boundary needs the nodes' coordinates. Give network.nodes, or list {key}.nodes."
            )
        place = network.coordinates
        polygons = _on_network(table, _polygons(table, keys.name), place, network.crs)
        inside, unsaid = (
            np.any([holds(polygon, place) for polygon in polygons], axis=0),
            np.isnan(place[:, 0]),
        )
        fault = _why_empty(table, np.concatenate([polygon[0] for polygon in polygons]), place)
        if (unplaced := network.node_ids[unsaid & on_roads]).size:
            reading.findings.warn(
                f"{table.name}: {counted(len(unplaced), 'node')} without coordinates are taken to be outside: "
                f"{listed(unplaced, 5)}."
            )
    if not (inside & on_roads).any():
        raise InputError(fault)
    # A centroid that nothing places goes with its connectors, if they all lead inside.
    ends = np.array([tail, head])[:, network.listed_links]
    leads_in, leads_out = (
        np.isin(np.arange(len(inside)), ends[side[ends[::-1]]]) for side in (inside, ~inside)
    )
    nodes = np.flatnonzero((inside | (unsaid & ~on_roads & leads_in & ~leads_out))[:file_nodes])
    area = Area(keys.name, nodes, tuple(ring for polygon in polygons for ring in polygon))
    entries = counted(len(area.charged(network, "entry")[0]), "link")
    note = f"The area {quoted(keys.name)} holds {counted(len(nodes), 'node')}, and is entered by {entries}."
    reading.findings.notes += [] if note in reading.findings.notes else [note]
    return area


def _listed_nodes(keys: AreaKeys, key: str, network: Network, reading: Reading) -> Bools:
    """[node]"""
    names, source = keys.nodes, f"{key}.nodes"
    if not isinstance(names, list):
        table = read_input(names, source, _NODES, reading)
        names, source = table.ids("node", required=True).names, table.name
    nodes = positions(names, network.node_ids)
    if unknown := [name for name, node in zip(names, nodes, strict=True) if node == MISSING]:
        raise InputError(f"{source}: the network has no node {listed(unknown, 5)}.")
    return np.isin(np.arange(network.node_count), nodes)


def _polygons(table: Table, name: str) -> list[Polygon]:
    """Those of the features that have the area's name, or else of all."""
    named = table.ids("name").where(lambda own: own.casefold() == name.casefold())
    if not named.any() and len(table) > 1:
        table.findings.warn(
            f"{table.name}: none of its {len(table):,} features has the name {quoted(name)}, so the area is all of "
            "them together."
        )
    cells, polygons = table.columns["geometry"], []
    for row in np.flatnonzero(named | ~named.any()).tolist():
        if (own := polygons_of(cells.values[cells.codes[row]])) is None:
            raise InputError(f"{table.place(row)}: its geometry is not a polygon.")
        polygons += own
    return polygons


def _on_network(table: Table, polygons: list[Polygon], place: Floats, crs: str | None) -> list[Polygon]:
    """In the nodes' coordinates. Where one side states no system, degrees are known by their look."""
    own = known_system(table.crs) if table.crs else None
    if table.crs and not own:
        table.findings.warn(
            f"{table.name}: its coordinate system is unknown, and is taken for the network's."
        )
    if not table.crs and is_geographic(polygons[0][0]) and not is_geographic(place, crs):
        own = DEGREES
    target = crs or (DEGREES if own and is_geographic(place) else None)
    if not own or not target or own == target:
        return polygons
    if not (can_transform(own) and can_transform(target)):
        raise InputError(
            f"{table.name}: is in the coordinate system {quoted(own)}, and the network in {quoted(target)}. Save "
            "it in the network's, or install scgray[gis], which transforms it."
        )
    moved = [[transform(ring, own, target) for ring in polygon] for polygon in polygons]
    if any(np.isnan(ring).any() for polygon in moved for ring in polygon):
        raise InputError(
            f"{table.name}: its points in the coordinate system {quoted(own)} have no place in the network's, "
            f"{quoted(target)}."
        )
    return moved


def _why_empty(table: Table, points: Floats, place: Floats) -> str:
    (low, high), (least, most) = ((np.nanmin(own, 0), np.nanmax(own, 0)) for own in (points, place))
    if (low <= most).all() and (high >= least).all():
        return f"{table.name}: the polygon has no road in it. A road counts by the nodes at its ends."
    spans = [
        "from ({:.7g}, {:.7g}) to ({:.7g}, {:.7g})".format(*a, *b) for a, b in ((low, high), (least, most))
    ]
    return (
        f"{table.name}: the polygon has no road in it, and may be in another coordinate system: it reaches "
        f"{spans[0]}, and the nodes {spans[1]}. State its system in the file and the network's in network.crs, "
        "and check that x is the longitude or easting."
    )
