"""GeoJSON, skims and the places of nodes."""

import json

import numpy as np
import pandas as pd
import pytest

import scgray
from scgray.report.map.geometry import is_geographic, plan_of
from scgray.report.run import Run
from tests.report import town as names


def assigned(links, trips, nodes=None, **keys):
    """Links are (from, to, constant time), and trips (origin, destination)."""
    network = {
        "links": pd.DataFrame(links, columns=["from", "to", "free_flow_time"]).assign(
            capacity=10, b=0, power=4
        ),
        "demand": pd.DataFrame(trips, columns=["origin", "destination"]).assign(trips=1),
        "nodes": None if nodes is None else pd.DataFrame(nodes),
    }
    return scgray.assign(scgray.load(network=network | keys))


def chain(x, y):
    return assigned([(1, 2, 1), (2, 3, 1), (3, 4, 1)], [(1, 4)], {"node": [1, 2, 3, 4], "x": x, "y": y})


def plan(result):
    return plan_of(Run(result.summary, result._tables))


def times(result):
    return result.skims().set_index(["origin", "destination"])["time"]


def test_skims_do_not_cross_a_closed_zone():
    links = [(1, 2, 1), (2, 3, 1), (1, 4, 5), (1, 4, 9), (4, 3, 0)]
    trips = [(1, 2), (1, 3)]
    assert times(assigned(links, trips))["1", "3"] == 2
    closed = times(assigned(links, trips, first_thru_node=4))
    assert (closed["1", "2"], closed["1", "3"], closed["2", "3"]) == (1, 5, 1)
    assert np.isnan(closed["3", "1"])
    assert len(closed) == 6


def test_skims_use_generated_connectors_but_exports_leave_them_out(tmp_path):
    nodes = {"node": list("abcd"), "zone": ["A", "B", "B", "C"], "x": [7.1, 7.2, 7.3, 7.4], "y": 50.5}
    result = assigned([("a", "b", 1), ("b", "c", 10), ("c", "d", 2)], [("A", "B"), ("B", "C")], nodes)
    found = times(scgray.read_result(result.save(tmp_path)))
    assert (found["A", "B"], found["B", "C"], found["A", "C"]) == (1, 2, 13)
    assert len(json.loads(result.geojson(tmp_path / "out.geojson").read_text())["features"]) == 3


def test_skims_before_tolls_add_up_to_total_travel_time(city):
    demand = scgray.demo_city(links=400, od_pairs=400).tables["network"]["demand"]
    pairs = demand.astype({"origin": str, "destination": str}).merge(city.skims())
    assert pairs["trips"] @ pairs["baseline_time"] == pytest.approx(city.baseline_objective, rel=1e-7)
    assert pairs["trips"] @ pairs["time"] < city.total_travel_time  # some drivers go round the tolls


def test_geojson_holds_the_links_as_given(town, tmp_path):
    tolled, back, *_ = json.loads(town.geojson(tmp_path / "town.geojson").read_text("utf-8"))["features"]
    assert tolled["geometry"] == {"type": "LineString", "coordinates": [[10.0, 60.0], [10.1, 60.05]]}
    properties = tolled["properties"]
    assert (properties["link"], properties["from"]) == (names.TOLLED, names.WEST)
    assert properties["flow_cars"] + properties[f"flow_{names.CLASS}"] == pytest.approx(properties["flow"])
    assert properties["decision"] == town.decision["value"].max()
    assert back["properties"]["decision"] is None


def test_geojson_warns_of_plane_coordinates_and_needs_some(city, tmp_path):
    with pytest.warns(scgray.ScgrayWarning, match="longitude and latitude"):
        city.geojson(tmp_path / "city.geojson")
    with pytest.raises(scgray.InputError, match="needs node coordinates"):
        assigned([(1, 2, 1)], [(1, 2)]).geojson(tmp_path / "bare.geojson")


@pytest.mark.parametrize("unknown", [np.nan, 0.0])
def test_a_node_without_a_place_hides_only_its_links(unknown, tmp_path):
    result = chain([7.1, 7.2, 7.3, unknown], [50.1, 50.3, 50.2, unknown])
    assert list(plan(result).drawn) == [True, True, False]
    assert json.loads(result.geojson(tmp_path / "out.geojson").read_text())["features"][2]["geometry"] is None


def test_nodes_all_in_one_place_are_laid_out_afresh():
    laid_out = plan(chain(0.0, 0.0))
    assert laid_out.schematic
    steps = np.linalg.norm(np.diff(laid_out.place, axis=0), axis=1)
    assert steps == pytest.approx(steps.mean(), rel=0.05)


def test_a_schematic_plan_resembles_the_city(city):
    nodes = city._tables["map_nodes"]
    bare = scgray.Result(city.summary, city._tables | {"map_nodes": nodes.assign(x=np.nan, y=np.nan)})
    true, guessed = (
        np.linalg.norm(p[:, None] - p, axis=2).ravel() for p in (plan(city).place, plan(bare).place)
    )
    assert np.corrcoef(true, guessed)[0, 1] > 0.7  # it follows times, and the ring road is fast


def test_a_degree_of_longitude_shrinks_with_latitude(town):
    assert np.ptp(plan(town).place, axis=0) == pytest.approx([1, 1], abs=0.01)


@pytest.mark.parametrize(
    ("corners", "expected"),
    [
        ([(-96.8, 43.5), (-96.7, 43.6)], True),
        ([(-0.5, 51.3), (0.3, 51.7)], True),
        ([(0.0, 0.5), (43.5, 31.9)], False),
        ([(10, 20), (30, 40)], False),
        ([(353646.5, 1586079.5), (842823.5, 2229768.5)], False),
    ],
)
def test_longitude_and_latitude_are_recognised(corners, expected):
    assert is_geographic(np.array(corners, float)) is expected
