"""Areas and their charges, on a grid of 4 × 4 nodes whose centre is 6, 7, 10 and 11."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import scgray
from tests.projects import csv, quietly

PLACE = {4 * y + x + 1: (8 + x / 100, 50 + y / 100) for y in range(4) for x in range(4)}
ENDS = [
    (a, b) for a in PLACE for b in PLACE if np.abs(np.subtract(PLACE[a], PLACE[b])).sum().round(3) == 0.01
]
CENTRE = [6, 7, 10, 11]
LINKS = pd.DataFrame(ENDS, columns=["from", "to"]).assign(
    capacity=100.0,
    free_flow_time=lambda t: np.where(t["to"].isin(CENTRE), 1, 1.5) + t.index / 200,
    length=lambda t: 1 + t.index / 50,
)
TRIPS = csv("origin,destination,trips\n1,16,200\n5,8,200\n6,13,50\n6,11,80\n14,7,60\n10,4,40")
NETWORK = {
    "links": LINKS,
    "demand": TRIPS,
    "nodes": pd.DataFrame([(node, *xy) for node, xy in PLACE.items()], columns=["node", "x", "y"]),
}
FROM, TO = LINKS["from"].isin(CENTRE), LINKS["to"].isin(CENTRE)
PAID = {
    "entry": TO & ~FROM,
    "crossing": TO != FROM,
    "distance": (TO & FROM) * LINKS["length"],
    "presence": TO & ~FROM,
}


def square(low, high):
    return [
        [8 + x / 100, 50 + y / 100]
        for x, y in ((low, low), (high, low), (high, high), (low, high), (low, low))
    ]


def grid(candidates="area,charge\ncentre,entry", area=None, network=None, leader=None, **tables):
    return scgray.load(
        network=NETWORK | (network or {}),
        areas=[{"name": "centre", **(area or {"nodes": CENTRE})}],
        leader={"kind": "toll", "candidates": csv(candidates), **(leader or {})},
        **tables,
    )


def inside(problem):
    return sorted(map(int, problem.network.node_ids[problem.areas[0].nodes]))


def boundary(folder, rings, kind="Polygon", **more):
    feature = {"type": "Feature", "properties": {}, "geometry": {"type": kind, "coordinates": rings}}
    (folder / "a.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": [feature], **more})
    )
    return {"boundary": folder / "a.geojson"}


@pytest.mark.parametrize("charge", PAID)
@pytest.mark.parametrize("u_turns", [True, False])
def test_a_charge_is_the_tolls_on_its_links(charge, u_turns):
    network = {"u_turns": u_turns}
    problem = grid(f"area,charge\ncentre,{charge}", network=network)
    found = scgray.assign(problem, decision=csv(f"area,charge,value\ncentre,{charge},0.7"), skims=True)
    by_link = scgray.load(network=NETWORK | network, leader={"kind": "toll", "candidates": "all"})
    expected = scgray.assign(
        by_link, decision=LINKS[["from", "to"]].assign(value=0.7 * PAID[charge]), skims=True
    )
    assert found.flows["flow"].tolist() == pytest.approx(expected.flows["flow"].tolist(), abs=1e-3)
    starts = 0.7 * (charge == "presence")
    assert found.summary["revenue"] == pytest.approx(expected.summary["revenue"] + 170 * starts)
    dearer = found.route_skims["cost"] - expected.route_skims["cost"]
    assert dearer.tolist() == pytest.approx(
        (found.route_skims["origin"].astype(int).isin(CENTRE) * starts).tolist(), abs=1e-5
    )
    assert scgray.assign(problem, decision=found.decision).summary["revenue"] == found.summary["revenue"]
    again = scgray.load(problem, leader={"candidates": found.decision}).leader
    assert (again.link.tolist(), again.factors.tolist()) == (
        problem.leader.link.tolist(),
        pytest.approx(problem.leader.factors),
    )


@pytest.mark.parametrize("decision", ["area,value\ncentre,2", "area,period,value\ncentre,am,2\ncentre,pm,3"])
def test_presence_charges_each_periods_own_starts(decision):
    periods = [{"name": "am", "demand": TRIPS[:3]}, {"name": "pm", "demand": TRIPS[3:], "weight": 2}]
    problem = grid("area,charge\ncentre,presence", {"nodes": list(PLACE)}, {"demand": None}, periods=periods)
    result = scgray.assign(problem, decision=csv(decision))
    assert result.summary["revenue"] == pytest.approx(2 * 450 + 2 * 180 * (3 if "period" in decision else 2))
    assert scgray.assign(problem, decision=result.decision).summary["revenue"] == result.summary["revenue"]


def test_the_search_finds_the_best_price_of_a_scheme(tmp_path):
    problem = grid(
        "area,charge,period\ncentre,presence,am\ncentre,presence,pm",
        boundary(tmp_path, [square(0.5, 2.5)]),
        {"elasticity": -0.3},
        classes=[{"name": "cars", "share": 0.8}, {"name": "residents", "share": 0.2, "pays": 0.1}],
        periods=[{"name": "am"}, {"name": "noon", "demand_scale": 0.3}, {"name": "pm", "demand_scale": 0.9}],
    )
    result = scgray.solve(problem, method="adjoint", out=tmp_path / "run")
    (price,) = result.decision["value"].unique()
    assert set(result.decision["period"]) == {"am", "pm"}
    others = [csv(f"area,value\ncentre,{price * part}") for part in (0.5, 0.9, 1.1, 2)]
    assert result.objective < min(scgray.assign(problem, decision=other).objective for other in others)
    again = scgray.assign(problem, decision=tmp_path / "run" / "decision.csv")
    assert again.objective == pytest.approx(result.objective)


def test_an_area_counts_once_in_a_limit_and_a_budget():
    candidates = "area,charge,from,to\ncentre,presence,,\ncentre,distance,,\n,,6,7"
    each = [
        scgray.solve(grid(f"area,charge,from,to\n{row}"), effort=0.05).objective
        for row in candidates.split()[1:]
    ]
    result = scgray.solve(grid(candidates), max_links=[1, 2], effort=0.2)
    assert result.curve["objective"][0] == pytest.approx(min(each), rel=1e-4)
    assert grid(candidates).leader.feasible.weight.tolist() == [1, 1, 1]


def test_charges_that_meet_on_a_link_add_up():
    problem = grid("area,charge,from,to\ncentre,entry,,\ncentre,crossing,,\n,,5,6")
    result = scgray.assign(
        problem, decision=csv("area,charge,from,to,value\ncentre,entry,,,.1\ncentre,crossing,,,.2\n,,5,6,.4")
    )
    toll = 0.1 * PAID["entry"] + 0.2 * PAID["crossing"] + 0.4 * ((LINKS["from"] == 5) & (LINKS["to"] == 6))
    assert result.summary["revenue"] == pytest.approx(result.flows["flow"] @ toll)
    with pytest.raises(scgray.InputError, match="has several charges"):
        scgray.assign(problem, decision=csv("area,value\ncentre,1"))


def test_a_decision_names_an_area_whose_links_are_candidates():
    problem = scgray.load(grid(), leader={"candidates": "all"})
    result = scgray.assign(problem, decision=csv("area,charge,value\ncentre,entry,0.3"))
    assert result.summary["revenue"] == pytest.approx(0.3 * result.flows["flow"] @ PAID["entry"])
    with pytest.raises(scgray.InputError, match="presence charge of the area 'centre' is not a candidate"):
        scgray.assign(problem, decision=csv("area,charge,value\ncentre,presence,0.3"))


def test_a_limit_counts_each_periods_price():
    periods = [{"name": "am"}, {"name": "night", "demand_scale": 0.5}]
    result = scgray.solve(grid(leader={"per_period": True}, periods=periods), max_links=1, effort=0.2)
    assert set(result.decision.query("value > 0")["period"]) == {"am"}


def test_a_requirement_on_an_area_holds_on_the_roads_inside():
    def distance(result):
        return result.flows["flow"] @ PAID["distance"]

    limit = {"measure": "vehicle_distance", "area": "centre", "at_most": 0.65, "relative": True}
    before = distance(scgray.assign(grid()))
    assert distance(scgray.solve(grid(), effort=0.1)) > 0.66 * before
    assert distance(scgray.solve(grid(requirements=[limit]), effort=0.1)) == pytest.approx(
        0.65 * before, rel=1e-3
    )
    with pytest.raises(scgray.InputError, match="'ring'"):
        grid(requirements=[limit | {"area": "ring"}])


def test_a_stored_scheme_opens(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[2] / "samples" / "scheme-format-1", tmp_path / "scheme")
    stored = scgray.read_result(folder / "run")
    assert "per entry or start inside" in stored.report().read_text("utf-8")
    again = scgray.assign(folder / "scheme.toml", decision=folder / "run" / "decision.csv")
    assert again.objective == pytest.approx(stored.objective, rel=1e-8)


def test_holes_and_several_polygons(tmp_path):
    ring = sorted(set(PLACE) - set(CENTRE))
    assert inside(grid(area=boundary(tmp_path, [square(-1, 4), square(0.5, 2.5)]))) == ring
    assert inside(grid(area=boundary(tmp_path, [[square(-1, 0.5)], [square(2.5, 4)]], "MultiPolygon"))) == [
        1,
        16,
    ]
    districts = pd.DataFrame(
        {
            "name": ["Centre", "rest"],
            "wkt": [
                f"POLYGON (({', '.join(f'{x} {y}' for x, y in square(*sides))}))"
                for sides in ((1, 2), (2.5, 4))
            ],
        }
    )
    assert inside(grid(area={"boundary": districts})) == CENTRE
    assert inside(grid(area={"nodes": pd.DataFrame({"node": CENTRE})})) == CENTRE


def test_a_polygon_in_another_coordinate_system(tmp_path):
    pyproj, raw = pytest.importorskip("pyproj"), pytest.importorskip("pyogrio.raw")
    to_metres = pyproj.Transformer.from_crs(4326, 25832, always_xy=True).transform
    ring = [to_metres(*point) for point in square(0.5, 2.5)]
    stated = boundary(
        tmp_path, [ring], crs={"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::25832"}}
    )
    assert inside(grid(area=stated)) == CENTRE
    _, _, geometry, _ = raw.read(stated["boundary"])
    for name in ("a.gpkg", "a.shp"):
        raw.write(
            tmp_path / name, geometry, [np.array([1])], ["n"], geometry_type="Polygon", crs="EPSG:25832"
        )
        assert inside(grid(area={"boundary": tmp_path / name})) == CENTRE
    with pytest.raises(scgray.InputError, match="another coordinate system"):
        grid(area=boundary(tmp_path, [ring]))
    x, y = to_metres(NETWORK["nodes"]["x"].tolist(), NETWORK["nodes"]["y"].tolist())
    in_metres = {"nodes": NETWORK["nodes"].assign(x=x, y=y), "crs": "EPSG:25832"}
    assert inside(quietly(grid, area=boundary(tmp_path, [square(0.5, 2.5)]), network=in_metres)) == CENTRE


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"candidates": "area,charge\ncenter,entry"}, "row 1: there is no area 'center', only 'centre'"),
        ({"candidates": "area,charge\ncentre,exit"}, "there is no charge 'exit'"),
        ({"candidates": "area\ncentre"}, "names an area but no charge"),
        ({"candidates": "area,charge\ncentre,entry\ncentre,entry"}, "repeats an earlier row"),
        ({"candidates": "area,charge,from,to\ncentre,entry,1,2"}, "has no end in the area"),
        ({"area": {"nodes": [6, 99]}}, "has no node '99'"),
        ({"area": {"nodes": list(PLACE)}}, "has no road that leads into it"),
        ({"area": {"nodes": [6], "boundary": "a.geojson"}}, "either a boundary or nodes"),
        ({"area": [square(0.2, 0.8)]}, "has no road in it"),
        ({"area": [[[8, 50]]]}, "is not a polygon"),
        ({"area": [square(0, 2)], "network": {"nodes": None}}, "needs the nodes' coordinates"),
        ({"leader": {"kind": "capacity"}}, "only tolls can be charged by area"),
    ],
)
def test_faulty_areas(keys, message, tmp_path):
    if isinstance(keys.get("area"), list):
        keys = keys | {"area": boundary(tmp_path, keys["area"])}
    with pytest.raises(scgray.InputError, match=message) as raised:
        grid(**keys)
    assert "several problems" not in str(raised.value)
