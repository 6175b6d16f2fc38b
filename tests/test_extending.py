"""A new kind of leader and a new objective each take one file and one line, and then work throughout."""

from dataclasses import replace

import numpy as np
import pytest

import scgray
from scgray.methods.catalogue import applicable
from scgray.scenario.leader.kinds import LEADER_KINDS, on_candidates
from scgray.scenario.objectives import OBJECTIVES
from tests.methods.test_own_method import Jitter
from tests.networks import two_roads
from tests.studies import PERIODS, STUDIES
from tests.toys.crowding import Crowding
from tests.toys.slowing import Slowing

SLOWING = {"kind": "slowing", "investment_weight": 0.0, "upper": 3.0}


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(LEADER_KINDS, "slowing", on_candidates(Slowing))
    monkeypatch.setitem(OBJECTIVES, "crowding", lambda problem: Crowding())


@pytest.mark.parametrize("method", ["auto", "adjoint", "dolmd", "grid"])
@pytest.mark.parametrize("kind", ["toll", "slowing"])
def test_they_reach_the_closed_form(kind, method):
    """Ten trips split evenly between roads that take (1 + slowing)(1 + 0.3 x) + toll and 3 + 0.1 y."""
    keys = SLOWING if kind == "slowing" else {"upper": 3.0}
    result = scgray.solve(two_roads(times=(1.0, 3.0), leader=keys | {"objective": "crowding"}), method=method)
    assert result.decision["value"].tolist() == pytest.approx([1.0 if kind == "toll" else 0.4], abs=1e-2)
    assert result.objective == pytest.approx(2 * 5**2, rel=1e-4)
    assert result.summary["lower_bound"] is None


@pytest.mark.parametrize("method", ["dolmd", Jitter])
def test_they_resume_and_report(tmp_path, method):
    problem = scgray.load("hearn-toll-3", leader=SLOWING | {"objective": "crowding"})
    whole = scgray.solve(problem, method=method, max_iter=12)
    scgray.solve(problem, method=method, max_iter=5, out=tmp_path / "run")
    resumed = scgray.solve(problem, method=method, max_iter=12, out=tmp_path / "run", resume=True)
    assert resumed.objective == pytest.approx(whole.objective, rel=0 if method == "dolmd" else 1e-9, abs=0)
    assert whole.objective < whole.baseline_objective
    assigned = scgray.assign(problem, decision=tmp_path / "run" / "decision.csv")
    assert assigned.objective == pytest.approx((assigned.flows["flow"] ** 2).sum())
    assert assigned.objective == pytest.approx(whole.objective)
    assert "Changes to roads" in resumed.report(tmp_path / "report.html").read_text("utf-8")


def test_a_leader_that_names_no_relaxation_gets_no_bound_and_no_heuristic():
    problem = scgray.load("hearn-toll-3", leader=SLOWING)
    assert not {"so", "ioa", "rmct", "emcdt", "ct"} & set(applicable(problem))
    result = scgray.solve(problem, max_evals=200)
    assert result.summary["lower_bound"] is None
    assert result.objective <= result.baseline_objective


def test_no_method_for_continuous_decisions_takes_stepped_ones():
    problem = two_roads()
    leader = replace(problem.leader, feasible=replace(problem.leader.feasible, step=np.array([0.5])))
    with pytest.raises(scgray.InputError, match="adjoint cannot keep values to a step"):
        scgray.solve(replace(problem, leader=leader), method="adjoint")


@pytest.mark.parametrize("leader", [SLOWING, {"max_links": 2}], ids=["slowing", "best links"])
def test_they_work_with_periods_classes_and_elastic_demand(leader):
    keys = STUDIES["everything"] | {"leader": leader | {"objective": "crowding"}}
    result = scgray.solve(scgray.load("hearn-toll-3", **keys), max_evals=60)
    weight = result.flows["period"].map({period["name"]: period["weight"] for period in PERIODS})
    assert result.objective == pytest.approx(((weight * result.flows["flow"]) ** 2).sum())
    assert result.objective < result.baseline_objective
