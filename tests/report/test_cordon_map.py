"""A cordon in the report and the exports."""

import json

import numpy as np
import pytest

import scgray
from benchmarks.cordons import every_cordon, town
from scgray.io.polygons import holds, polygons_of
from scgray.report.map.boundaries import Boundary
from scgray.report.map.geometry import plan_of
from scgray.report.page.parts import Headline, Line
from scgray.scenario.leader.decision_table import decision_table
from tests.report.test_scheme import parts


def priced(problem, inside):
    decision = problem.leader.decision(inside, np.array([2.5]))
    return scgray.assign(problem, decision=decision_table(problem, decision))


@pytest.fixture(scope="module")
def corner():
    return priced(town(0, currency="EUR"), np.isin(range(9), [0, 1]))


def test_the_first_screen_gives_the_charge_and_the_area(corner):
    gates = len(corner.decision)
    assert (
        parts(corner, Headline)[0].title
        == f"Charging €2.50 to enter a cordon round 2 nodes, at {gates} gates"
    )
    assert Line("Inside", "Nodes 1 and 2. Each entry by road pays.") in parts(corner, Line)
    assert len(corner.plot("decision").axes[0].patches) == 1


def test_the_polygon_holds_just_the_inside(tmp_path):
    problem = town(1)
    for inside in list(every_cordon(problem))[::9]:
        result = priced(problem, inside)
        *links, area = json.loads(result.geojson(tmp_path / "links.geojson").read_text())["features"]
        assert (len(links), area["geometry"]["type"]) == (len(result.flows), "Polygon")
        listed = result.table("cordon_nodes")["node"]
        assert area["properties"] == {"area": "Cordon", "nodes": len(listed), "decision": 2.5}
        nodes = result.table("map_nodes")
        held = holds(list(map(np.array, area["geometry"]["coordinates"])), nodes[["x", "y"]].to_numpy())
        assert set(nodes["node"][held]) == set(listed)


def test_the_geopackage_has_the_same_polygon(corner, tmp_path):
    raw = pytest.importorskip("pyogrio.raw")
    about, _, (shape,), _ = raw.read(corner.geopackage(tmp_path / "links.gpkg"), layer="areas")
    area = json.loads(corner.geojson(tmp_path / "links.geojson").read_text())["features"][-1]
    assert about["geometry_type"] == "Polygon"
    assert [ring.tolist() for ring in polygons_of(shape)[0]] == area["geometry"]["coordinates"]


def test_a_schematic_plan_has_the_boundary_too():
    problem = scgray.load(town(0), network={"nodes": None})
    plan = plan_of(priced(problem, np.isin(range(9), [0, 1]))._run)
    assert plan.schematic
    assert np.flatnonzero(holds([ring for _, ring in plan.outlines], plan.place)).tolist() == [0, 1]


def test_rings_nest_into_polygons_with_holes():
    square = np.array([[-1.0, -1], [1, -1], [1, 1], [-1, 1]])
    outer, island = Boundary("", np.empty(0, bool), [2 * square, 3 * square[::-1], square]).polygons
    assert [ring[:2].tolist() for ring in outer] == [[[-3, 3], [-3, -3]], [[-2, -2], [-2, 2]]]
    assert np.array_equal(island, [[*square, square[0]]])
