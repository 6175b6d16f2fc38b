"""Reading project tables and decisions about them."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

import scgray
from scgray.cli.main import app
from tests.inputs import SAMPLES
from tests.projects import csv, objective_by_hand, quietly, random_case

TOWN = SAMPLES / "town" / "town.toml"
HEADER = "project,action,cost,link,from,to,capacity,free_flow_time,requires,excludes\n"


def leader(folder, rows, header=HEADER, **keys):
    (folder / "list.csv").write_text(header + rows + "\n", encoding="utf-8")
    return {"kind": "projects", "candidates": folder / "list.csv", **keys}


def town(folder, rows, header=HEADER, network=None, **keys):
    return quietly(scgray.load, TOWN, leader=leader(folder, rows, header, **keys), network=network)


def flows(problem, *built):
    decision = pd.DataFrame({"project": built, "value": 1}) if built else None
    return quietly(scgray.assign, problem, decision=decision).flows.set_index("link")


@pytest.mark.parametrize(
    ("rows", "line", "cause"),
    [
        ("A,close,1,zz,,,,,,", 3, "no link 'zz'"),
        ("A,change,1,,1,4,900,,,", 3, "no link from '1' to '4', only one the other way"),
        ("A,add,1,,1,9,900,1,,", 3, "no node '9'"),
        ("A,add,1,,1,,900,1,,", 3, "needs both from and to"),
        ("A,add,1,,1,1,900,1,,", 3, "both ends are node '1'"),
        ("A,add,1,,1,4,,1,,", 3, "needs a capacity"),
        ("A,add,1,,1,4,900,,,", 3, "needs a free_flow_time"),
        ("A,add,1,a,1,4,900,1,,", 3, "has a link 'a' already"),
        ("A,add,1,n,1,4,900,1,,\nB,add,1,n,4,2,900,1,,", 4, "'n' is already used on line 3"),
        ("A,close,-1,a,,,,,,", 3, "is negative"),
        ("A,close,,a,,,,,,", 3, "'A' has no cost"),
        (",close,1,a,,,,,,", 3, "project is empty"),
        ("A,widen,1,a,,,,,,", 3, "the action 'widen' is none of"),
        ("A,change,1,a,,,,,,", 3, "changes nothing"),
        ("A,change,1,a,,,0,,,", 3, "capacity 0"),
        ("A,close,1,a,,,,,Z,", 3, "requires 'Z', but there is no such project"),
        ("A,close,1,a,,,,,,A", 3, "'A' excludes 'A' (line 3)"),
        (
            "A,close,1,a,,,,,B,\nB,close,1,b,,,,,C,\nC,close,1,c,,,,,,A",
            3,
            "'A' requires 'B' (line 3), and 'B' requires 'C' (line 4), and 'C' excludes 'A' (line 5)",
        ),
        ("A,change,1,a,,,10,,,\nB,change,1,,1,2,20,,,", 4, "sets the capacity of link 'a' from '1' to '2'"),
        ("A,change,1,a,,,10,,,\nA,change,1,a,,,20,,,", 4, "which 'A' sets on line 3"),
    ],
)
def test_each_fault_is_named_with_its_line(tmp_path, rows, line, cause):
    (error,) = scgray.check(TOWN, leader=leader(tmp_path, "Sound,close,1,f,,,,,,\n" + rows)).errors
    assert f"list.csv, line {line}: " in error
    assert cause in error


def test_faults_of_every_sort_are_reported_at_once(tmp_path):
    rows = "A,add,-1,,1,9,9,1,B,\nB,change,1,a,,,5,,,A\nC,change,1,a,,,6,,,\nD,close,1,zz,,,,,,"
    assert len(scgray.check(TOWN, leader=leader(tmp_path, rows)).errors) == 5


def test_a_circle_that_can_be_met_is_one_package(tmp_path):
    keys = leader(tmp_path, "A,change,1,a,,,5000,,B,\nB,change,2,b,,,5000,,A,", budget=2)
    checked = scgray.check(TOWN, leader=keys)
    assert checked.ok
    assert any("line 2: a circle of requirements" in warning for warning in checked.warnings)
    assert not scgray.solve(quietly(scgray.load, TOWN, leader=keys)).decision["value"].any()


def test_lists_of_names_may_hold_separators(tmp_path):
    rows = 'A,close,1,a,,,,,"x, y; p q",p|q\n"x, y",close,1,b,,,,,,\np q,close,1,c,,,,,,\n'
    projects = town(tmp_path, rows + "p,close,1,d,,,,,,\nq,close,1,e,,,,,,").leader
    assert projects.names[projects.needs[0]].tolist() == ["A", "x, y", "p q"]
    assert projects.names[projects.clashes[0]].tolist() == ["p", "q"]


def test_projects_keep_the_order_of_their_rows(tmp_path):
    problem = town(tmp_path, "A,close,1,a,,,,,C,\nB,close,2,b,,,,,,\nC,close,3,c,,,,,,\nA,close,4,d,,,,,,")
    assert (problem.leader.names.tolist(), problem.leader.cost.tolist()) == (["A", "B", "C"], [5, 2, 3])


def test_alternatives_may_set_one_attribute(tmp_path):
    problem = town(tmp_path, "A,change,1,b,,,1500,,,B\nB,change,2,b,,,4000,,,")
    assert scgray.solve(problem).decision["value"].tolist() == [0, 1]
    with pytest.raises(scgray.InputError, match="alternatives"):
        flows(problem, "A", "B")


def test_a_later_project_may_change_a_new_link_and_ends_mean_the_old_one(tmp_path):
    rows = "A,add,1,new,1,2,900,0.5,,\nB,change,1,new,,,,0.25,A,\nC,close,1,,1,2,,,,"
    problem = town(tmp_path, rows)
    assert flows(problem).loc["new", "flow"] == 0
    built = flows(problem, "A", "B", "C")
    assert built.loc["a", "flow"] == 0
    assert np.isnan(built.loc["a", "time"])
    assert built.loc["new", "time"] == pytest.approx(
        0.25 * (1 + 0.15 * (built.loc["new", "flow"] / 900) ** 4)
    )


def test_rows_are_read_as_a_link_tables_are(tmp_path):
    header = "Project,Action,Cost,from,to,directed,capacity,lanes,length (km),speed (km/h)\n"
    network = {"capacity_scale": 2.0, "time_scale": 3.0}
    links = pd.read_csv(TOWN.with_name("links.csv")).assign(lanes=1)
    problem = town(
        tmp_path,
        "A,Add,1,1,4,false,100,3,2,60",
        header,
        network | {"links": links, "capacity_per_lane": True},
    )
    new = problem.network.select_links(slice(6, 8))
    assert (new.link_ids.tolist(), new.node_ids[new.tail].tolist()) == (["A:1", "A:1"], ["1", "4"])
    assert (new.capacity.tolist(), new.free_flow_time.tolist()) == ([600, 600], [6, 6])


def test_a_ban_outlasts_a_change_of_the_delay_function(tmp_path):
    keys = leader(tmp_path, "A,change,1,b,0.01", "project,action,cost,link,b\n")
    classes = [{"name": "cars", "share": 0.5}, {"name": "vans", "share": 0.5, "barred": csv("link\nb")}]
    built = flows(quietly(scgray.load, TOWN, leader=keys, classes=classes), "A")
    assert built.loc["b", "flow_cars"] > 0
    assert built.loc["b", "flow_vans"] == 0


def test_turn_rules_hold_for_old_links_and_leave_new_ones_free(tmp_path):
    network = {"turns": csv("from,via,to,penalty\n1,2,4,100\n1,2,3,100")}
    rows = "A,change,1,a,,,,0.1,,\nB,add,1,new,2,4,9000,0.1,,"
    problem = town(tmp_path, rows, network=network)
    assert flows(problem, "A").loc["a", "flow"] == pytest.approx(120.25)  # only those who end at 2
    assert flows(problem, "A", "B").loc["new", "flow"] == pytest.approx(1400 + 300)


@pytest.mark.parametrize("seed", range(3))
def test_assign_prices_any_set(seed):
    case = random_case(seed, network={"toll_factor": 1.0, "distance_factor": 0.5})
    problem = case.load()
    for value in np.random.default_rng(seed).integers(2, size=(3, 7)):
        decision = pd.DataFrame({"project": problem.leader.names, "value": value})
        if (expected := objective_by_hand(case, problem.leader.names[value == 1])) == np.inf:
            with pytest.raises(scgray.InputError, match="with no route"):
                quietly(scgray.assign, problem, decision=decision)
            continue
        result = quietly(scgray.assign, problem, decision=decision)
        assert result.objective == pytest.approx(expected, rel=1e-6)
        assert (result.flows["flow"] * result.flows["time"]).sum() == pytest.approx(expected, rel=1e-6)
        assert result.decision.equals(decision)


def test_a_set_that_breaks_a_rule_draws_a_warning(tmp_path):
    problem = town(tmp_path, "A,change,5,a,,,10,,B,\nB,close,1,c,,,,,,", budget=4)
    with pytest.warns(scgray.ScgrayWarning, match="'A' requires 'B'; it builds 1 at a cost of 5"):
        scgray.assign(problem, decision=csv("project,value\nA,1"))


@pytest.mark.parametrize(
    ("rows", "cause"),
    [("Z,1", "row 1: there is no project 'Z'"), ("A,0.5", "row 1: the value is 0.5"), ("A,1\nA,0", "row 2")],
)
def test_faults_of_a_decision(tmp_path, rows, cause):
    with pytest.raises(scgray.InputError, match=cause):
        scgray.assign(town(tmp_path, "A,close,1,c,,,,,,"), decision=csv("project,value\n" + rows))


@pytest.mark.parametrize("keys", [{"upper": 1}, {"max_links": [1, 2]}])
def test_keys_that_do_not_apply_are_refused(tmp_path, keys):
    (error,) = scgray.check(TOWN, leader=leader(tmp_path, "A,close,1,c,,,,,,", **keys)).errors
    assert f"leader.{next(iter(keys))}" in error


@pytest.mark.parametrize("method", ["dolmd", "adjoint", "da"])
def test_continuous_methods_exit_2(method, tmp_path):
    scenario = SAMPLES.parent / "projects-format-1" / "town.toml"
    ran = CliRunner().invoke(app, ["solve", str(scenario), "--method", method, "--out", str(tmp_path)])
    assert ran.exit_code == 2
    assert "does not apply" in " ".join(ran.output.split())


_CELLS = st.sampled_from(["", "", "1", "2", "4", "0", "-3", "1e400", "a", "A", "B", "A;B", "nan", "é"])
_ROWS = st.tuples(
    st.sampled_from(["A", "B", ""]), st.sampled_from(["add", "change", "close", ""]), *[_CELLS] * 8
)


@given(st.lists(_ROWS, min_size=1, max_size=4))
def test_any_table_is_read_or_its_faults_are_named(rows):
    table = pd.DataFrame(rows, columns=HEADER.strip().split(","))
    checked = scgray.check(TOWN, leader={"kind": "projects", "candidates": table})
    assert all("leader.candidates" in error for error in checked.errors)
    assert checked.errors or checked.summary["leader"] == "projects"
