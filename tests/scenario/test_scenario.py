import json
import pickle
import shutil
import subprocess
import sys
import tomllib

import numpy as np
import pandas as pd
import pytest

import scgray
from scgray import InputError, ScgrayWarning
from scgray.runs.storage.scenario_output import write_scenario
from tests.inputs import SAMPLES, TOWN, TOWN_SCENARIO, assert_same, errors, one_pair, town, trips

FORMAT_1 = SAMPLES / "format-1"


def test_the_format_1_samples_use_every_key_of_their_release():
    samples = [tomllib.loads(path.read_text(encoding="utf-8")) for path in FORMAT_1.glob("*.toml")]
    used = {
        f"key {name}.{key}" for sample in samples for name in ("network", "leader") for key in sample[name]
    }
    used |= {f"key classes.{key}" for sample in samples for keys in sample.get("classes", []) for key in keys}
    released = (SAMPLES.parents[1] / "released" / "2731d10.txt").read_text("utf-8").splitlines()
    assert used == {line for line in released if line.startswith("key ") and "." in line}


@pytest.mark.filterwarnings("ignore:.*toll_factor has no effect")
def test_format_1_keeps_its_meaning():
    problem = scgray.load(FORMAT_1 / "tolls.toml")
    network, leader, (driven, automated, trucks) = problem.network, problem.leader, problem.classes
    assert network.link_ids.tolist() == ["Süd", "Nord", "Ring"]
    assert network.capacity.tolist() == [4800, 1800, 7200]
    assert network.free_flow_time == pytest.approx([120, 120, 240])
    assert (network.through.tolist(), network.power.tolist()) == ([False, True, True], [3, 3, 3])
    assert (problem.delay, problem.autonomy_gain) == ("conical", 0.4)
    assert [trips(problem, k) for k in range(3)] == [{("10", "30"): volume} for volume in (375, 125, 40)]
    assert (driven.value_of_time, driven.toll_factor, driven.automated) == (0.25, 1.2, False)
    assert (automated.automated, automated.barred) == (True, None)
    assert (trucks.value_of_time, trucks.pce, trucks.distance_factor) == (2, 2.5, 6)
    assert trucks.barred.tolist() == [False, True, False]
    assert leader.link.tolist() == [0, 0, 0, 1, 1, 1, 2]
    assert leader.traveller_class.tolist() == [0, 1, 2, 0, 1, 2, 2]
    assert leader.variable.tolist() == [0, 1, 2, 0, 1, 2, 3]
    feasible = leader.feasible
    assert (feasible.lower.tolist(), feasible.upper.tolist()) == ([1, 1, 1, 0.5], [6, 6, 6, 9])
    assert (feasible.weight.tolist(), feasible.exponent, feasible.budget) == ([3, 3, 3, 1], 1, 40)
    assert (leader.time_weight, leader.revenue_weight, leader.investment_weight) == (2, 0.5, 0)
    capacity = scgray.load(FORMAT_1 / "capacity.toml").leader
    assert (capacity.kind, capacity.feasible.exponent, capacity.investment_weight) == ("capacity", 1, 0.01)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "nodes =",
            "demand_scal =",
            "line 4: network.demand_scal is not a known key. Did you mean 'demand_scale'?",
        ),
        ("[leader]", "[leadr]", "line 6: leadr is not a known key. Did you mean 'leader'?"),
        (
            "value_of_time",
            "time_scale",
            "line 9: leader.time_scale is not a known key. It belongs under [network]",
        ),
        ("0.5", "-1", "line 9: leader.value_of_time should be greater than 0, not -1."),
        ("0.5", "nan", "line 9: leader.value_of_time should be"),
        (
            '"toll"',
            '"tolls"',
            "line 7: leader.kind should be 'toll', 'capacity', 'projects' or 'cordon', not 'tolls'.",
        ),
        ('kind = "toll"', "", "leader.kind is missing."),
        ('demand = "demand.csv"', "", "network.demand is missing."),
        ('"links.csv"', "3", "line 2: network.links should name a file, not 3."),
        ('"links.csv"', '"C:\\data\\links.csv"', "Write paths with /"),
        ('nodes = "nodes.csv"', 'delay = "os.system"', "should be one of 'bpr', 'conical'"),
        (
            'nodes = "nodes.csv"',
            'columns.capasity = "C"',
            "line 4: network.columns.capasity is not a known field",
        ),
        (
            'nodes = "nodes.csv"',
            'encoding = "rot13"',
            "line 4: network.encoding should be the name of an encoding",
        ),
        (
            "[network]",
            "format_version = 2\n[network]\nnew = 1",
            "has format_version 2, but this scgray reads up to 1",
        ),
    ],
)
def test_faulty_scenario_files(write, old, new, message):
    assert message in errors(write("s.toml", TOWN_SCENARIO.read_text().replace(old, new)))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"scenario": None}, "Give a scenario"),
        ({"scenario": {"network": {}}}, "not a dict"),
        ({"scenario": "chicago-tol"}, "Did you mean 'chicago-toll'?"),
        ({"scenario": TOWN / "towns.toml"}, "no such file"),
        ({"scenario": TOWN}, "is not a file"),
        ({"scenario": TOWN / "town_net.tntp"}, "A scenario is a TOML file"),
        ({"network": "links.csv"}, "network should be a table of keys"),
        ({"network": {"conical_alpha": 2}}, "applies only with"),
        ({"classes": {"name": "cars"}}, "[[classes]]"),
        ({"classes": [{"name": "a", "share": 0.5}, {"name": "a", "share": 0.5}]}, "as another class's is"),
        ({"classes": [{"name": "a", "share": 0.5}, {"name": "b"}]}, "classes[2].share is missing"),
        ({"classes": [{"name": "a", "share": 1, "demand": "d.csv"}]}, "Keep one"),
        ({"leader": {"kind": "capacity", "objective": "revenue"}}, "only tolls raise revenue"),
        ({"leader": {"kind": "capacity", "per_class": True}}, "applies only to tolls"),
        ({"leader": {"revenue_weight": 2}}, "applies only with"),
        ({"leader": {"lower": 3, "upper": 2}}, "exceeds leader.upper"),
    ],
)
def test_faulty_arguments(arguments, message):
    assert message in errors(**arguments)


def test_conical_delay_needs_alpha_above_one():
    links = pd.read_csv(TOWN / "links.csv").assign(power=[4, 1, 4, 4, 4, 0], b=[1, 1, 1, 1, 1, 0])
    (found,) = scgray.check(TOWN_SCENARIO, network={"links": links, "delay": "conical"}).errors
    assert "DataFrame, row 2: link 'b' from '1' to '3' has power 1" in found


def test_a_class_without_a_route_is_named():
    classes = [
        {"name": "cars", "share": 0.5},
        {"name": "vans", "share": 0.5, "barred": pd.DataFrame({"link": ["f"]})},
    ]
    assert "no route for class 'vans' joins 1 OD pair with 60.125 trips" in errors(classes=classes)


def test_shares_that_do_not_add_up_warn():
    with pytest.warns(ScgrayWarning, match="add up to 0.9"):
        scgray.load(TOWN_SCENARIO, classes=[{"name": "a", "share": 0.5}, {"name": "b", "share": 0.4}])


def test_overrides_replace_single_keys():
    problem = scgray.load(TOWN_SCENARIO)
    assert scgray.load(problem) is problem
    assert (problem.name, problem.source, problem.classes[0].name) == ("town", str(TOWN_SCENARIO), "all")
    changed = scgray.load(
        problem, network={"time_scale": np.int64(2), "nodes": None}, leader={"objective": "revenue"}
    )
    assert changed.network.free_flow_time.tolist() == (2 * problem.network.free_flow_time).tolist()
    assert (changed.source, changed.network.coordinates, changed.classes[0].value_of_time) == (
        None,
        None,
        0.5,
    )
    assert (changed.leader.time_weight, changed.leader.revenue_weight) == (0, 1)
    assert_same(pickle.loads(pickle.dumps(changed)), changed)


def test_functions_are_accepted_from_python_but_not_written(tmp_path):
    problem = scgray.load(TOWN_SCENARIO, network={"delay": max}, leader={"objective": min})
    assert (problem.delay, problem.leader.custom_objective) == (max, min)
    with pytest.raises(InputError, match="cannot hold the Python function"):
        write_scenario(problem, tmp_path / "s.toml", {"kind": "toll", "candidates": "c.csv"})
    assert not list(tmp_path.iterdir())


def test_checksums_survive_a_move_and_notice_every_change(tmp_path):
    def changed(problem):
        return {key for key, value in problem.checksums.items() if original.get(key) != value}

    original = scgray.load(TOWN_SCENARIO).checksums
    moved = shutil.copytree(TOWN, tmp_path / "moved")
    assert scgray.load(moved / "town.toml").checksums == original
    assert changed(town(demand_scale=1)) == set()
    assert changed(town(demand_scale=2)) == {"settings"}
    (moved / "candidates.csv").write_text("link\na")
    assert changed(scgray.load(moved / "town.toml")) == {"leader.candidates"}
    assert town(demand=one_pair(1, 2)).checksums == town(demand=one_pair(1, 2)).checksums
    assert town(demand=one_pair(1, 2)).checksums != town(demand=one_pair(1, 2, 1.5)).checksums
    assert town(delay=lambda flow: 2 * flow).checksums != town(delay=lambda flow: 3 * flow).checksums


def test_check_and_load_report_every_problem_alike(write):
    tables = {
        "network": {
            "links": write(
                "l.csv", (TOWN / "links.csv").read_text().replace("1200", "-1").replace("power", "powr")
            ),
            "demand": write("d.csv", "o,d,trips\n1,9,5\n1,2,many\n1,3,4"),
            "toll_factor": 0,
        },
        "leader": {"candidates": write("c.csv", "link\nz")},
    }
    result = scgray.check(TOWN_SCENARIO, **tables)
    assert (result.ok, len(result.errors), len(result.warnings), result.summary["links"]) == (False, 4, 1, 6)
    with pytest.warns(ScgrayWarning) as caught, pytest.raises(InputError) as raised:
        scgray.load(TOWN_SCENARIO, **tables)
    assert [str(warning.message) for warning in caught] == result.warnings
    assert str(raised.value).splitlines()[1:] == [f"- {error}" for error in result.errors]


def test_many_faults_of_one_kind_are_counted(write):
    found = scgray.check(TOWN_SCENARIO, network={"demand": write("d.csv", "o,d,trips\n" + "1,2,x\n" * 1000)})
    assert len(found.errors) == 5
    assert "995 more rows" in found.errors[-1]


def test_the_summary_is_json():
    summary = json.loads(json.dumps(scgray.check(TOWN_SCENARIO).summary))
    sizes = [summary[key] for key in ("nodes", "links", "zones", "od_pairs", "candidates", "variables")]
    assert (sizes, summary["total_trips"]) == ([4, 6, 4, 4, 3, 2], 2070.75)


@pytest.mark.parametrize(
    "make",
    [
        lambda: scgray.load(FORMAT_1 / "tolls.toml"),
        lambda: scgray.load(network={"links": TOWN / "town_net.tntp", "demand": TOWN / "matrix.csv"}),
        lambda: town(demand=pd.read_csv(TOWN / "matrix.csv", index_col=0)),
        lambda: scgray.load("hearn-toll-2"),
        lambda: scgray.demo_city(links=200, od_pairs=50),
    ],
)
@pytest.mark.filterwarnings("ignore:.*toll_factor has no effect")
def test_a_written_scenario_runs_from_where_it_lies(make, tmp_path):
    problem = make()
    leader = {"kind": "capacity", "candidates": pd.DataFrame({"link": problem.network.link_ids[-1:]})}
    write_scenario(problem, tmp_path / "first" / "s.toml", leader)
    again = scgray.load((tmp_path / "first").rename(tmp_path / "second") / "s.toml")
    assert_same(again, problem)
    assert again.leader.link.tolist() == [problem.network.link_count - 1]
    assert again.classes[0].value_of_time == problem.classes[0].value_of_time


def test_loading_imports_nothing_heavy():
    heavy = "{'torch', 'ray', 'numba', 'h5py', 'openpyxl', 'pooch'}"
    code = f"import scgray, sys; scgray.load('braess-capacity'); print({heavy} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"
