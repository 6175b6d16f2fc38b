"""Skims cover every declared zone by today's routes, and they and select link follow what a project changes."""

from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

import scgray
from tests.projects import csv, quietly

CASES = Path(__file__).parents[2] / "cases" / "figures"


def skimmed(scenario=None, **keys):
    return scgray.assign(quietly(scgray.load, scenario, **keys), skims=True)


def matrix(result, folder, name="time"):
    with h5py.File(result.omx(folder / "skims.omx")) as file:
        return file["lookup/zone"][:].tolist(), file["data"][name][:]


def test_fastest_times_follow_a_changed_link():
    result = quietly(scgray.solve, CASES / "fastest-skims-project-replacement" / "s.toml")
    assert result.skims()[["baseline_time", "time"]].iloc[0].tolist() == pytest.approx([34, 11.5])


def test_select_link_follows_a_changed_link():
    case = CASES / "select-link-changed-by-project"
    result = quietly(scgray.assign, case / "s.toml", decision=case / "z.csv", select_links=["road"])
    assert result.select_link.to_numpy().tolist() == [["road", "1", "2", "1", "2", 2000]]
    assert result.table("select_link_zones")["starting"].tolist() == [2000, 0]


def test_the_map_rates_a_link_that_a_project_makes_congestible(tmp_path):
    network = {"links": csv("from,to,capacity,time,b\n1,2,0,5,0"), "demand": csv("o,d,trips\n1,2,50")}
    leader = {
        "kind": "projects",
        "candidates": csv("project,action,cost,link,capacity,b\nP,change,1,1,100,1"),
    }
    problem = quietly(scgray.load, network=network, leader=leader)
    links = scgray.assign(problem, decision=csv("project,value\nP,1"), appraise=True).table("map_links")
    assert links.loc[0, ["baseline_congestible", "congestible", "capacity"]].tolist() == [False, True, 100]


def test_a_zone_without_trips_is_skimmed(tmp_path):
    case = CASES / "skim-drops-zone"
    network = {"links": case / "links.csv", "demand": case / "trips.csv", "nodes": case / "nodes.csv"}
    zones, time = matrix(skimmed(network=network), tmp_path)
    assert zones == [1, 2, 3]
    assert time == pytest.approx(5 * abs(np.subtract.outer(zones, zones)), rel=1e-4)


def test_a_zone_that_no_link_reaches_keeps_its_place_in_the_matrix(tmp_path):
    case = CASES / "skim-drops-zone"
    nodes = csv("node,zone\n1,1\n2,0\n3,3\n8,0\n9,2")
    problem = quietly(
        scgray.load, network={"links": case / "links.csv", "demand": case / "trips.csv", "nodes": nodes}
    )
    scgray.assign(problem, skims=True, out=tmp_path / "run")
    zones, time = matrix(scgray.read_result(tmp_path / "run"), tmp_path)
    assert zones == [1, 2, 3]
    assert np.isnan(time[1, [0, 2]]).all()


def test_tntp_declares_its_zones(tmp_path):
    rows = "".join(f"{a} {b} 100 1 1 0 4 0 0 1;\n" for a, b in [(1, 4), (4, 2), (4, 3), (3, 4)])
    (tmp_path / "net.tntp").write_text(f"<NUMBER OF ZONES> 3\n<END OF METADATA>\n{rows}")
    skims = skimmed(network={"links": tmp_path / "net.tntp", "demand": csv("o,d,trips\n1,2,5")}).route_skims
    assert (skims["origin"] + skims["destination"]).tolist() == ["12", "13", "32"]


def test_each_period_has_the_zones_of_all(tmp_path):
    result = skimmed(CASES / "skims-period-lacks-zones" / "s.toml")
    assert matrix(result, tmp_path, "time_am")[1][:2, 2] == pytest.approx([15.09375, 5])
    assert result.skims().groupby("period")["time"].count().tolist() == [3, 3]


@pytest.mark.parametrize("trips", [100, 1e-9])
def test_a_pair_that_is_priced_off_gets_todays_cheapest_route(trips):
    demand = csv(f"origin,destination,trips,slope\n1,2,1200,0\n3,2,{trips},{5 * (trips > 1)}")
    skims = skimmed(CASES / "skims-priced-off-pair" / "s.toml", network={"demand": demand}).route_skims
    (row,) = skims.query("origin == '3' and destination == '2'").itertuples()
    assert (row.trips, row.time, row.cost) == pytest.approx((trips * (trips < 1), 30, 30), abs=1e-12)


@pytest.mark.parametrize("seed", range(4))
def test_idle_zones_get_what_rows_of_no_trips_would_give_them(seed, tmp_path):
    """On a grid with zones of one node and of several, and with turn rules, classes and periods."""
    random, grid = np.random.default_rng(seed), np.arange(1, 17).reshape(4, 4)
    ends = np.hstack([[grid[:, :-1].ravel(), grid[:, 1:].ravel()], [grid[:-1].ravel(), grid[1:].ravel()]])
    links = pd.DataFrame({"from": ends[0], "to": ends[1], "directed": False, "capacity": 300})
    zone = random.permutation([21, 22, 23, 23, 24, 25, 25, 25, *[np.nan] * 8])
    network = {
        "links": links.assign(time=random.uniform(1, 3, len(links)), length=random.uniform(1, 3, len(links))),
        "nodes": pd.DataFrame({"node": grid.ravel(), "zone": zone}),
        "turns": csv("from,via,to,penalty\n5,6,7,4\n2,6,10,3\n7,11,15,5\n12,11,10,2"),
        "u_turns": bool(seed % 2),
    }
    classes = [{"name": "cars", "share": 0.7}, {"name": "vans", "share": 0.3, "barred": csv("link\n5")}]
    results = []
    for rest in ("", "".join(f"\n{zone},{zone},0" for zone in range(21, 26))):
        own = {"am": "21,22,600", "pm": "23,21,500"}
        periods = [{"name": name, "demand": csv(f"o,d,trips\n{row}{rest}")} for name, row in own.items()]
        problem = quietly(scgray.load, network=network, classes=classes, periods=periods)
        scgray.assign(problem, skims=True, gap=1e-12, out=tmp_path / str(len(rest)))
        results.append(scgray.read_result(tmp_path / str(len(rest))))
    fastest = [
        result.skims().set_index(["period", "origin", "destination"]).sort_index() for result in results
    ]
    idle, named = (result.route_skims.drop(columns="distance") for result in results)
    assert len(idle) == 2 * 2 * 5 * 4
    pd.testing.assert_frame_equal(idle, named, rtol=1e-5)
    pd.testing.assert_frame_equal(*fastest, rtol=1e-5)
