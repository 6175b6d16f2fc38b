"""A project's link is a link: building a project gives what editing the link table gives."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import scgray
from tests.projects import csv, quietly

CASES = Path(__file__).parents[2] / "cases" / "figures"
TRIPS = csv("origin,destination,trips\n1,2,2000")


def solved(case, scenario="s.toml", **keys):
    return quietly(scgray.solve, quietly(scgray.load, CASES / case / scenario, **keys))


def built(problem, *names, **options):
    return quietly(scgray.assign, problem, decision=pd.DataFrame({"project": names, "value": 1}), **options)


def keys_of(links, projects, **network):
    leader = {"kind": "projects", "candidates": csv(projects)}
    return {"network": {"links": csv(links), "demand": TRIPS, **network}, "leader": leader}


@pytest.mark.parametrize(
    ("case", "objective"), [("project-drops-plf", 68_000), ("project-time-unit-ignored", 1_380_000)]
)
def test_a_project_that_does_not_help_is_not_built(case, objective):
    result = solved(case)
    assert result.objective == pytest.approx(objective)
    assert result.decision["value"].tolist() == [0]


def test_a_new_lane_is_kept_to_its_uses():
    result = solved("project-hov-lane-open-to-all")
    assert result.flows[["flow_solo", "flow_pool"]].to_numpy() == pytest.approx(np.diag([1600, 400]))
    assert result.appraisal["net_benefit"].iloc[0] == pytest.approx(2560)


@pytest.mark.parametrize("scenario", ["s.toml", "factor.toml"])
def test_a_new_roads_toll_is_as_one_in_the_link_table(scenario):
    case = CASES / "project-toll-ignored"
    links = csv("link,from,to,capacity,free_flow_time,b,power,length,toll\nfree,A,B,1000,10,1,1,10,0")
    links.loc[1] = ["pike", "A", "B", 1000, 10, 1, 1, 10, 2]
    closure = {"candidates": csv("project,action,cost,link\nP,close,1,free")}
    own, edited = (
        scgray.check(case / scenario),
        scgray.check(case / scenario, network={"links": links}, leader=closure),
    )
    assert [text.split(": ", 1)[1] for text in own.warnings] == [
        text.split(": ", 1)[1] for text in edited.warnings
    ]
    if not own.warnings:
        result = solved(case.name, scenario)
        assert result.flows["flow"].tolist() == pytest.approx([1500, 500])
        assert result.appraisal[["revenue", "net_benefit"]].iloc[0].tolist() == pytest.approx([1000, 3000])
    assert scenario == "s.toml" or not own.warnings


def test_a_new_link_without_a_length_draws_a_warning():
    case = CASES / "project-without-length"
    (warning,) = scgray.check(case / "s.toml").warnings
    assert "projects.csv, line 2: the new link has no length" in warning
    result = solved(case.name, leader={"candidates": pd.read_csv(case / "projects.csv").assign(length=10)})
    assert result.appraisal["net_benefit"].iloc[0] == pytest.approx(4000)


def test_periods_may_name_other_zones():
    case = CASES / "projects-periods-other-zones"
    assert solved(case.name).objective == pytest.approx(
        500 * (2 * 10 * (1 + 0.15 / 4**4) + 1 + 5 * (1 + 0.15 / 2**4))
    )
    replacing = {"candidates": csv("project,action,cost,link,b\nA,change,1,1,0")}
    assert solved(case.name, leader=replacing).flows["time"].tolist()[::2] == [10, 10]


def test_no_trip_rides_an_unbuilt_link():
    case = CASES / "unbuilt-link-carries-trips"
    assert solved(case.name).flows["flow"].tolist() == [2000, 0]
    with pytest.raises(scgray.InputError, match="closed or unbuilt"):
        solved(case.name, network={"demand_scale": 1e4})


@pytest.mark.parametrize(
    ("links", "projects", "network", "edited"),
    [
        ("capacity,time (s)\n900,600", "time (h)\n0.1", {}, "capacity,time (s)\n900,360"),
        ("capacity,time\n900,600", "time_min\n5", {"time_unit": "s"}, "capacity,time\n900,300"),
        (
            "capacity,length (m),speed (km/h)\n900,5000,50",
            "length (km)\n4",
            {"distance_factor": 0.01},
            "capacity,length (m),speed (km/h)\n900,4000,50",
        ),
        (
            "capacity,length,speed\n900,5,50",
            "speed (mph)\n50",
            {"length_unit": "km", "speed_unit": "km/h"},
            "capacity,length,speed\n900,5,80.4672",
        ),
        (
            "capacity,lanes,plf,time\n900,2,0.8,5",
            "lanes\n3",
            {"capacity_per_lane": True},
            "capacity,lanes,plf,time\n900,3,0.8,5",
        ),
        (
            "capacity,lanes,time\n900,2,5",
            "capacity\n700",
            {"capacity_per_lane": True},
            "capacity,lanes,time\n700,2,5",
        ),
        ("capacity,time\n900,5", "lane_capacity,lanes\n700,2", {}, "capacity,time\n1400,5"),
        ("capacity,plf,time\n900,0.5,5", "plf\n0.9", {}, "capacity,plf,time\n900,0.9,5"),
        ("vdf_cap1,time\n900,5", "capacity\n1200", {}, "vdf_cap1,time\n1200,5"),
        ("capacity,time\n900,5", "preload\n300", {"capacity_scale": 2}, "capacity,time,preload\n900,5,300"),
        ("capacity,time,preload\n900,5,300", "b\n1", {}, "capacity,time,preload,b\n900,5,300,1"),
        ("K 1,time\n900,5", "K 1\n1300", {"columns": {"capacity": "K 1"}}, "K 1,time\n1300,5"),
        (
            "highway,time\nminor,5",
            "highway\nmajor",
            {"default_capacity": {"minor": 600, "major": 1500}},
            "highway,time\nmajor,5",
        ),
    ],
)
def test_a_change_is_an_edit_of_the_links_row(links, projects, network, edited):
    def rows(text, header, cells):
        return header + text.replace("\n", f"\n{cells}")

    keys = keys_of(
        rows(links, "from,to,", "1,2,"),
        rows(projects, "project,action,cost,link,", "P,change,1,1,"),
        **network,
    )
    by_hand = quietly(scgray.load, network=keys["network"] | {"links": csv(rows(edited, "from,to,", "1,2,"))})
    skims = built(quietly(scgray.load, **keys), "P", skims=True).route_skims
    pd.testing.assert_frame_equal(skims, scgray.assign(by_hand, skims=True).route_skims)


@pytest.mark.parametrize("seed", range(6))
def test_random_projects_give_what_an_edited_link_table_does(seed):
    random = np.random.default_rng(seed)
    choices = {
        "capacity": [300, 500, 900],
        "lanes": [1, 2, 3],
        "plf": [0.6, 0.9, 1],
        "length": [2.0, 3.0, 5.0],
        "speed": [40, 60, 90],
        "toll": [0, 0.5, 2],
        "preload": [0, 100, 250],
        "allowed_uses": ["all", "hov2", "auto,truck"],
    }
    ends = [(1, 2), (2, 3), (1, 3), (3, 4), (2, 4), (1, 4), (1, 3), (2, 4)]
    roads = pd.DataFrame(ends, columns=["from", "to"]).assign(link=list("abcdefgh"), directed=False)
    roads = roads.assign(**{name: random.choice(values, len(ends)) for name, values in choices.items()})
    roads.loc[[0, 1, 3], "allowed_uses"] = "all"
    links, rows, edited = (
        roads[:6],
        roads[6:].assign(action="add").to_dict("records"),
        roads.set_index("link"),
    )
    for link in "cefg":
        cells = {name: random.choice(choices[name]).item() for name in random.choice(list(choices), 2)}
        rows.append({"action": "change", "link": link, **cells})
        edited.loc[link, list(cells)] = list(cells.values())
    projects = pd.DataFrame(rows).assign(project=list("ABCDEF"), cost=1)
    projects["length (m)"] = 1000 * projects.pop("length")
    network = {
        "demand": csv("origin,destination,trips\n1,4,2500\n4,1,900\n2,3,700"),
        "capacity_per_lane": True,
        "length_unit": "km",
        "speed_unit": "km/h",
        "toll_factor": 2.0,
        "distance_factor": 0.3,
        "time_scale": [1, 60][seed % 2],
    }
    others = {
        "classes": [
            {"name": "solo", "share": 0.6},
            {"name": "pool", "share": 0.3, "use": "hov2", "barred": csv("link\nf")},
            {"name": "lorry", "share": 0.1, "use": "truck", "pce": 2},
        ],
        "periods": [{"name": "am", "weight": 2}, {"name": "pm", "demand_scale": 0.6}][: seed % 3],
    }
    leader = {"kind": "projects", "candidates": projects}
    problem = quietly(scgray.load, network=network | {"links": links}, leader=leader, **others)
    for table, result in (
        (links, quietly(scgray.assign, problem, skims=True)),
        (edited.reset_index(), built(problem, *"ABCDEF", skims=True)),
    ):
        by_hand = quietly(
            scgray.assign, quietly(scgray.load, network=network | {"links": table}, **others), skims=True
        )
        assert result.route_skims["cost"].tolist() == pytest.approx(
            by_hand.route_skims["cost"].tolist(), rel=1e-4
        )
        assert result.skims()["time"].tolist() == pytest.approx(by_hand.skims()["time"].tolist(), rel=1e-4)


def test_a_default_per_lane_leaves_the_other_capacities_whole():
    links = "from,to,link_capacity,lanes,time\n1,2,2000,2,5\n1,2,,3,5"
    keys = keys_of(
        links, "project,action,cost,link,plf\nP,change,1,1,0.5\nP,change,1,2,0.5", default_capacity=600
    )
    assert built(quietly(scgray.load, **keys), "P").table("map_links")["capacity"].tolist() == [1000, 900]


def test_a_link_that_was_left_out_is_opened_by_adding_it():
    links = "link,from,to,capacity,time,uses\nr,1,2,2000,5,\nlane,1,2,900,5,bus"
    (error,) = scgray.check(**keys_of(links, "project,action,cost,link,uses\nP,change,1,lane,all")).errors
    assert "'lane' is closed to every class" in error
    keys = keys_of(links, "project,action,cost,link,from,to,capacity,time\nP,add,1,lane,1,2,2000,5")
    assert built(scgray.load(**keys), "P").flows["flow"].tolist() == pytest.approx([1000, 1000])


def test_each_direction_takes_its_own_cells():
    keys = keys_of(
        "link,from,to,directed,capacity,time\nr,1,2,false,900,5",
        """project,action,cost,link,from,to,oneway,capacity_ab,capacity_ba,time
        A,add,1,new,2,1,no,100,200,3
        B,change,1,r,,,,,300,
        C,change,1,new,1,2,,400,,""",
    )
    problem = quietly(scgray.load, **keys)
    assert built(problem, "A", "B").table("map_links")["capacity"].tolist() == [900, 300, 100, 200]
    assert built(problem, "A", "C").table("map_links")["capacity"].tolist() == [900, 900, 100, 400]


def test_a_new_length_and_a_new_time_go_together_but_not_a_new_speed():
    links, header = (
        "from,to,capacity,length_km,speed_kmh,b\n1,2,900,5,60,0",
        "project,action,cost,link,length,",
    )
    problem = quietly(scgray.load, **keys_of(links, header + "time\nA,change,1,1,4,\nB,change,1,1,,2"))
    assert [built(problem, *names).flows["time"][0] for names in ("A", "B", "AB")] == pytest.approx([4, 2, 2])
    (error,) = scgray.check(**keys_of(links, header + "speed\nA,change,1,1,4,\nB,change,1,1,,90")).errors
    assert "let one exclude the other" in error


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ("time (min)\n3", "the links' times are taken to be in minutes"),
        ("length (km)\n3", "Set network.length_unit"),
        ("time (days)\n3", "'days' in the column 'time (days)' is not a known unit"),
        ("toll (cents)\n3", "is not converted to the unit of 'toll ($)'"),
        ("uses\nbike", "no class may use a link for 'bike'"),
        ("lanes\n3", "gives lanes, which needs the link's capacity too"),
    ],
)
def test_what_cannot_be_settled_is_said(columns, message):
    projects = "project,action,cost,link," + columns.replace("\n", "\nP,change,1,1,")
    checked = scgray.check(
        **keys_of("from,to,capacity,time,length,toll ($)\n1,2,2000,5,4,1", projects, toll_factor=1)
    )
    assert any(message in text for text in checked.errors + checked.warnings)
