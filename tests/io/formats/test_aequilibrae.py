"""Sioux Falls as a project that AequilibraE wrote, against AequilibraE's own assignment."""

import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

import scgray
from tests.inputs import ends, trips

pytest.importorskip("aequilibrae")
pytest.importorskip("pyogrio")
try:
    with closing(sqlite3.connect(":memory:")) as probe:
        probe.enable_load_extension(True)
        probe.load_extension("mod_spatialite")
except (AttributeError, sqlite3.OperationalError):
    pytest.skip("AequilibraE needs SpatiaLite, and a Python that can load it", allow_module_level=True)
pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore")]


def write_project(folder, problem, two_way):
    from aequilibrae import Project
    from shapely import LineString

    network = problem.network
    index = {pair: link for link, pair in enumerate(ends(problem))}
    project = Project()
    project.new(str(folder))
    for (tail, head), link in index.items():
        if two_way and int(tail) > int(head):
            continue
        row = project.network.links.new()
        row.geometry = LineString(network.coordinates[[network.tail[link], network.head[link]]])
        row.modes, row.link_type, row.direction = "c", "default", 0 if two_way else 1
        row.capacity_ab, row.travel_time_ab = network.capacity[link], network.free_flow_time[link]
        if two_way:  # unlike the way there, so that a mix-up shows
            back = index[head, tail]
            row.capacity_ba, row.travel_time_ba = (
                1.2 * network.capacity[back],
                network.free_flow_time[back] + 1,
            )
        row.save()
    with project.db_connection_spatial as connection:
        connection.execute("UPDATE nodes SET is_centroid = 1")
    return project


def write_demand(path, project, problem):
    """The project numbers the nodes itself."""
    from aequilibrae.matrix import AequilibraeMatrix

    nodes = project.network.nodes.data.sort_values("node_id")
    place = np.column_stack([nodes.geometry.x, nodes.geometry.y])
    names = problem.network.node_ids[np.abs(place[:, None] - problem.network.coordinates).sum(2).argmin(1)]
    matrix = AequilibraeMatrix()
    matrix.create_empty(zones=len(nodes), matrix_names=["cars"], memory_only=True)
    matrix.index[:] = nodes["node_id"]
    matrix.matrices[:, :, 0] = pd.Series(trips(problem)).unstack(fill_value=0).loc[names, names]
    matrix.computational_view(["cars"])
    matrix.export(str(path))
    return matrix


def own_assignment(project, matrix):
    from aequilibrae.paths import TrafficAssignment, TrafficClass

    project.network.build_graphs(modes=["c"])
    graph = project.network.graphs["c"]
    graph.set_graph("travel_time")
    graph.set_blocked_centroid_flows(False)
    assignment = TrafficAssignment()
    assignment.set_classes([TrafficClass("cars", graph, matrix)])
    assignment.set_vdf("BPR")
    assignment.set_vdf_parameters({"alpha": 0.15, "beta": 4.0})
    assignment.set_capacity_field("capacity")
    assignment.set_time_field("travel_time")
    assignment.set_algorithm("bfw")
    assignment.set_cores(1)
    assignment.max_iter, assignment.rgap_target = 2000, 1e-6
    assignment.execute()
    return assignment.results()


@pytest.mark.parametrize("two_way", [False, True])
def test_flows_agree(scenario, tmp_path, monkeypatch, two_way):
    monkeypatch.setenv("AEQ_SHOW_PROGRESS", "FALSE")
    original = scgray.load(scenario("sioux-falls"))
    project = write_project(tmp_path / "project", original, two_way)
    theirs = own_assignment(project, write_demand(tmp_path / "demand.omx", project, original))
    a_node = project.network.links.data.set_index("link_id")["a_node"]
    project.close()

    network = {"links": tmp_path / "project" / "project_database.sqlite", "demand": tmp_path / "demand.omx"}
    assert "network.cross_zones = true" in scgray.check(network=network).errors[0]
    network["cross_zones"] = True
    assert scgray.check(network=network).warnings == []
    ours = scgray.assign(scgray.load(network=network), gap=1e-10).flows.astype({"link": int, "from": int})
    forward = ours["from"].to_numpy() == a_node[ours["link"]].to_numpy()
    expected = np.where(forward, *(theirs.loc[ours["link"], side] for side in ("cars_ab", "cars_ba")))
    assert len(ours) == 76
    assert ours["flow"].to_numpy() == pytest.approx(expected, rel=2e-3)
