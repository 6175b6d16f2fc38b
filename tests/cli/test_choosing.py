"""`solve` with --kind and --max-links, and what the terminal says of the newer kinds of run."""

import json
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import scgray
from scgray.cli.main import app

LINKS = "from,to,capacity,free_flow_time\n1,2,10,1\n1,3,10,2\n3,2,10,1\n1,4,12,2\n4,2,12,2\n"
NETWORK = '[network]\nlinks = "links.csv"\ndemand = "trips.csv"\n'
BARE = ("solve", "links.csv", "trips.csv")
QUICK = ("--no-report", "--effort", "0.2")


@pytest.fixture(autouse=True)
def town(tmp_path, monkeypatch):
    (tmp_path / "town").mkdir()
    monkeypatch.chdir(tmp_path / "town")
    Path("links.csv").write_text(LINKS)
    Path("trips.csv").write_text("origin,destination,trips\n1,2,35\n")
    Path("two.csv").write_text("link\n1\n2\n")


def run(*arguments):
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def solved(*arguments):
    done = run(*arguments, *QUICK, "--json")
    assert done.exit_code == 0, done.stderr
    return json.loads(done.stdout)


def leader_in(folder):
    return tomllib.loads(Path(folder, "scenario.toml").read_text())["leader"]


@pytest.mark.parametrize("kind", ["toll", "capacity"])
def test_bare_files_leave_a_scenario_that_gives_the_same_run(tmp_path, monkeypatch, kind):
    shown = run(*BARE, "--kind", kind, "--max-links", "1", "--out", "first", *QUICK)
    assert shown.exit_code == 0
    assert f"{kind} on 1 link" in shown.stdout
    assert "scenario.toml" in shown.stdout
    assert ("no estimate" in shown.stderr) == (kind == "capacity")
    assert leader_in("first") == {"kind": kind, "candidates": "all", "max_links": 1}

    first = scgray.read_result("first")
    assert first.objective < first.baseline_objective
    monkeypatch.chdir(tmp_path)
    shutil.move("town", "moved")
    assert solved("solve", "moved/first/scenario.toml", "--out", "again")["objective"] == first.objective
    assert not Path("again/scenario.toml").exists()


def test_a_list_gives_the_curve_in_the_terminal_the_folder_and_python():
    shown = run(*BARE, "--kind", "toll", "--max-links", "2, 1", "--out", "run", *QUICK)
    stored = scgray.read_result("run")
    heading, *rows = shown.stdout.splitlines()[:3]
    assert heading.split()[:2] == ["At", "most"]
    assert [float(row.split()[2]) for row in rows] == pytest.approx(stored.curve["objective"].tolist())
    assert stored.curve["max_links"].tolist() == leader_in("run")["max_links"] == [1, 2]
    assert set(stored.curve_decisions["max_links"]) == {1, 2}
    assert set(stored.link_worth["link"]) == set(stored.decision["link"])
    assert Path("run/curve.png").read_bytes().startswith(b"\x89PNG")
    again = scgray.solve("run/scenario.toml", max_links=np.array([1, 2]), effort=0.2)
    assert again.curve["objective"].equals(stored.curve["objective"])


def test_an_edited_scenario_is_the_users():
    solved(*BARE, "--kind", "toll", "--max-links", "1", "--out", "run")
    edited = Path("run/scenario.toml").read_text() + "upper = 0.25\n"
    Path("run/scenario.toml").write_text(edited)
    solved("solve", "run/scenario.toml", "--out", "run", "--overwrite")
    assert scgray.read_result("run").decision["value"].tolist() == [0.25]
    solved(*BARE, "--kind", "toll", "--max-links", "2", "--out", "run", "--overwrite")
    assert Path("run/scenario.toml").read_text() == edited
    assert "max_links = 2" in Path("run/scenario-2.toml").read_text()


def test_kind_keeps_a_leader_of_that_kind_and_sets_another_aside():
    Path("s.toml").write_text(NETWORK + '[leader]\nkind = "toll"\ncandidates = "two.csv"\nupper = 0.5\n')
    solved("solve", "s.toml", "--kind", "toll", "--max-links", "1", "--out", "same")
    assert leader_in("same") == {"kind": "toll", "candidates": "../two.csv", "upper": 0.5, "max_links": 1}
    other = run("solve", "s.toml", "--kind", "capacity", "--max-links", "1", "--out", "other", *QUICK)
    assert "set aside" in other.stderr
    assert leader_in("other") == {"kind": "capacity", "candidates": "all", "max_links": 1}


def test_the_scenario_carries_tables_classes_and_periods():
    trips = pd.read_csv("trips.csv")
    problem = scgray.load(
        network={"links": pd.read_csv("links.csv"), "demand": trips},
        classes=[{"name": "cars", "share": 0.7}, {"name": "vans", "share": 0.3, "value_of_time": 2}],
        periods=[{"name": "peak", "demand": trips.assign(trips=40)}, {"name": "day", "demand_scale": 0.6}],
        leader={"kind": "toll", "candidates": "all"},
    )
    result = scgray.solve(problem, max_links=1, max_evals=10, out="run", report=False)
    again = scgray.assign("run/scenario.toml", decision="run/decision.csv")
    assert again.objective == pytest.approx(result.objective, rel=1e-8)
    assert again.summary["periods"] == result.summary["periods"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((*BARE, "--max-links", "1"), "--kind toll, --kind capacity or --kind cordon"),
        ((*BARE, "--kind", "tolls"), "choose toll, capacity or cordon"),
        (("solve", "s.toml", "--max-links", "1"), "has no [leader] table"),
        *(
            ((*BARE, "--kind", "toll", "--max-links", k), "whole number")
            for k in ("0", "1.5", "-1", "1,,2", "")
        ),
    ],
)
def test_bad_requests_exit_2_and_leave_nothing(arguments, message):
    Path("s.toml").write_text(NETWORK)
    refused = run(*arguments)
    assert (refused.exit_code, message in refused.stderr) == (2, True)
    assert not Path("runs").exists()


def test_a_projects_run_names_what_to_build_its_cost_and_the_proof():
    rows = "007,add,3,1,2,10,1\nbypass,add,4,1,2,10,9\n"
    Path("projects.csv").write_text("project,action,cost,from,to,capacity,free_flow_time\n" + rows)
    Path("s.toml").write_text(
        NETWORK + '[leader]\nkind = "projects"\ncandidates = "projects.csv"\nbudget = 5\n'
    )
    shown = run("solve", "s.toml", "--out", ".", "--no-report").stdout
    for part in ("1 of 2 projects: 007", "3 of a budget of 5", "no affordable set is better"):
        assert part in shown
    assert scgray.read_result(".").decision["project"].tolist() == ["007", "bypass"]
    assert solved("solve", "s.toml", "--start", "decision.csv")["details"]["projects"] == ["007"]


def test_a_study_shows_trips_benefit_and_who_loses():
    leader = '[leader]\nkind = "toll"\ncandidates = "two.csv"\ncurrency = "EUR"\n'
    Path("s.toml").write_text(NETWORK + "elasticity = -0.4\n" + leader)
    shown = run("solve", "s.toml", "--out", "run", *QUICK).stdout
    result = scgray.read_result("run")
    total = result.appraisal.iloc[0]
    assert (total["part"], total["net_benefit"] > 0) == ("total", True)
    for part in (f"35 before, {total['trips']:,.7g} after", f"€{total['net_benefit']:.2f}", "Worse off"):
        assert part in shown
    assert result.zones["zone"].tolist() == ["1"]
    with pytest.raises(scgray.InputError, match="skims=True"):
        result.omx("skims.omx")


def test_check_says_which_columns_it_reads():
    Path("trips.csv").write_text("o,d,trips,remark\n1,2,35,x\n")
    assert "o as origin, d as destination, trips; ignores remark" in run("check", *BARE[1:]).stdout
