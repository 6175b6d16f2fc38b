"""Tolls that apply in some periods only."""

from pathlib import Path

import pytest

import scgray
from tests.projects import csv, quietly

CASE = Path(__file__).parents[2] / "cases" / "figures" / "peak-only-charged-all-day"
DAY = [{"name": "am"}, {"name": "pm", "demand_scale": 0.9}, {"name": "night", "demand_scale": 0.7}]


def day(candidates, **leader):
    return scgray.load(CASE / "s.toml", periods=DAY, leader={"candidates": csv(candidates), **leader})


@pytest.mark.parametrize("scenario", ["s.toml", "per-period.toml", "search.toml"])
def test_a_peak_toll_is_charged_in_the_peak(scenario):
    result = scgray.assign(CASE / scenario, decision=CASE / "peak-only.csv", appraise=True)
    assert result.appraisal[["revenue", "net_benefit"]].iloc[0].tolist() == pytest.approx([7500, 2500 / 3])
    assert scgray.assign(CASE / scenario, decision=result.decision).objective == result.objective


@pytest.mark.parametrize("leader", [{}, {"per_period": False}, {"per_period": False, "max_links": [1, 2]}])
def test_a_search_tolls_only_the_candidates_period(leader, tmp_path):
    result = scgray.solve(scgray.load(CASE / "search.toml", leader=leader), effort=0.2, out=tmp_path)
    assert result.decision["period"].tolist() == ["am"]
    assert result.decision["value"].tolist() == pytest.approx([5], abs=0.01)
    assert result.summary["revenue"] == pytest.approx(7500, rel=1e-3)
    assert (tmp_path / "report.html").exists()


@pytest.mark.parametrize(
    ("rows", "per_period", "variables", "weights"),
    [
        ("pike,am,\npike,pm,", False, [0, 1], [1, 1]),
        ("pike,am,peak\npike,pm,peak", False, [0, 0], [2]),
        ("pike,am,peak\npike,pm,peak\nfree,,", True, [0, 1, 0, 2, 3], [2, 1, 1, 1]),
        ("pike,pm,\nfree,all,", False, [0, 1, 0, 0], [1, 1]),
        ("pike,am,g\nfree,,g", True, [0, 0, 1, 2], [2, 1, 1]),
    ],
)
def test_which_tolls_share_a_price(rows, per_period, variables, weights):
    leader = day(f"link,period,group\n{rows}", per_period=per_period).leader
    assert (leader.variable.tolist(), leader.feasible.weight.tolist()) == (variables, weights)


def test_one_price_for_both_peaks_is_the_best_for_the_two():
    problem = day("link,period,group\npike,am,peak\npike,pm,peak")
    result = scgray.solve(problem, method="adjoint")
    assert result.decision["value"].tolist() == pytest.approx([5, 5], abs=0.01)
    assert result.flows.query("link == 'pike'")["flow"].tolist() == pytest.approx(
        [1500, 4100 / 3, 3800 / 3], rel=1e-3
    )
    assert scgray.solve(problem, method="adjoint", start=result).objective <= result.objective + 1e-6


def test_a_start_must_be_a_decision_that_the_search_can_make():
    with pytest.raises(scgray.InputError, match="a toll differs between periods"):
        scgray.solve(CASE / "s.toml", start=CASE / "peak-only.csv")


@pytest.mark.parametrize(
    ("candidates", "leader", "decision", "cause"),
    [
        ("pike,noon", {}, "", "row 1: there is no period 'noon'"),
        ("pike,am\npike,", {}, "", "is already a candidate on row"),
        ("pike,am", {"kind": "capacity", "upper": 9}, "", "capacity serves every period"),
        ("pike,", {"kind": "capacity", "upper": 9}, "pike,am,1", "capacity serves every period"),
        ("pike,am", {}, "pike,pm,1", "is not a candidate in the period 'pm'"),
        ("pike,", {}, "pike,noon,1", "there is no period 'noon'"),
        ("pike,", {"budget": 3}, "pike,am,4\npike,pm,1", "costs 4, which exceeds leader.budget"),
    ],
)
def test_faults(candidates, leader, decision, cause):
    with pytest.raises(scgray.InputError, match=cause):
        scgray.assign(
            quietly(day, f"link,period\n{candidates}", **leader),
            decision=csv(f"link,period,value\n{decision}"),
        )


def test_a_period_in_a_scenario_without_any_draws_a_warning():
    network = {"links": CASE / "links.csv", "demand": CASE / "trips.csv"}
    problem = scgray.load(network=network, leader={"kind": "toll", "candidates": CASE / "candidates.csv"})
    with pytest.warns(scgray.ScgrayWarning, match="line 2: names the period 'am', but the scenario has no"):
        scgray.assign(problem, decision=CASE / "peak-only.csv")
