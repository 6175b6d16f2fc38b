import itertools
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import scgray
from scgray.scenario.keys.variation import VariationKeys
from scgray.scenario.variation import varied
from tests.projects import quietly, random_case

SAMPLE = Path(__file__).parents[2] / "samples" / "uncertainty-format-1"
HEARN = "hearn-toll-3"
EXAMPLE = {"demand": [0.8, 1.2], "value_of_time": [0.6, 1.4]}
TWO = {"demand": [0.6, 1.4], "draws": 2}  # 0.8 and 1.2


def world(problem, **multipliers):
    return varied(problem, VariationKeys(name="world", **multipliers))


def mean_of_two(problem, decision):
    return np.mean([scgray.assign(world(problem, demand=d), decision=decision).objective for d in (0.8, 1.2)])


def test_a_toll_under_an_uncertain_value_of_time_matches_its_closed_form():
    """The roads take 1 + x and 7. With u = toll / v, the gain is u (6 − u), so the best toll is 3 E[1/v] / E[1/v²]."""
    result = scgray.solve(SAMPLE / "roads.toml")
    per_worth = 1 / np.array([0.85, 0.95, 1.05, 1.15])
    toll = 3 * per_worth.mean() / (per_worth**2).mean()
    assert result.decision["value"].tolist() == pytest.approx([toll], rel=1e-3)
    assert result.objective == pytest.approx(70 - (toll * per_worth * (6 - toll * per_worth)).mean())
    assert result.flows["flow"][0] == pytest.approx(6 - toll, rel=1e-3)
    assert result.summary["appraisal"]["net_benefit"] == pytest.approx(toll * (6 - toll), rel=1e-4)

    entry, draws = result.summary["uncertainty"], result.table("draws")
    as_time = result.decision["value"][0] / draws["value_of_time"]
    gains = np.sort(as_time * (6 - as_time))
    assert (entry["fresh_draws"], draws["value_of_time"].nunique()) == (64, 64)
    assert [entry["mean_gain"], entry["worst_tenth_gain"]] == pytest.approx([gains.mean(), gains[:6].mean()])


def test_the_stored_sample_opens_and_resumes(tmp_path):
    folder = shutil.copytree(SAMPLE / "run", tmp_path / "run")
    stored = scgray.read_result(folder)
    assert "64 fresh draws" in stored.report().read_text("utf-8")
    assert scgray.solve(SAMPLE / "roads.toml", out=folder, resume=True).objective <= stored.objective + 1e-6
    with pytest.raises(scgray.InputError):
        scgray.solve(scgray.load(SAMPLE / "roads.toml", uncertainty={"draws": 5}), out=folder, resume=True)


@pytest.mark.filterwarnings("ignore::scgray.ScgrayWarning")
@pytest.mark.parametrize(
    "leader",
    [
        {"candidates": "all", "max_links": [1, 2]},
        {"kind": "cordon", "candidates": None},
        {"kind": "capacity", "objective": "net_benefit", "step": 0.5},
        {"objective": "mix", "upper": 5.0, "lower": -1.0},
    ],
)
def test_each_search_reports_the_mean_and_the_modelled_flows(leader, tmp_path):
    problem = scgray.load(HEARN, leader=leader, uncertainty=TWO)
    result = scgray.solve(problem, max_evals=300 if leader.get("kind") == "cordon" else 40)
    assert result.objective == pytest.approx(mean_of_two(problem, result.decision), rel=1e-6)
    assert result.objective < result.baseline_objective
    modelled = scgray.assign(problem, decision=result.decision)
    assert result.flows["flow"].tolist() == pytest.approx(modelled.flows["flow"].tolist(), abs=1e-3)
    assert result.summary["uncertainty"]["modelled_objective"] == pytest.approx(modelled.objective)


@pytest.mark.filterwarnings("ignore::scgray.ScgrayWarning")
def test_the_set_of_projects_is_the_best_on_average():
    problem = scgray.load(quietly(random_case(3, 4).load), uncertainty=TWO)
    result, leader = scgray.solve(problem), problem.leader
    sets = [
        built
        for built in itertools.product([0, 1], repeat=leader.size)
        if leader.allows(np.array(built, bool))
    ]
    means = [mean_of_two(problem, pd.DataFrame({"project": leader.names, "value": built})) for built in sets]
    assert result.objective == pytest.approx(min(means), rel=1e-6)


@pytest.mark.parametrize(
    ("tables", "error"),
    [
        ({"uncertainty": {"demand": [1.2, 0.8]}}, "uncertainty.demand should be the least and the greatest"),
        ({"uncertainty": {"demand": 0.2}}, "uncertainty.demand should be"),
        ({"uncertainty": {"draws": 4}}, "needs a range"),
        ({"uncertainty": TWO, "requirements": [{"measure": "revenue", "at_least": 1.0}]}, "do not work with"),
    ],
)
def test_refusals(tables, error):
    with pytest.raises(scgray.InputError, match=error):
        scgray.solve(scgray.load(HEARN, **tables))


def test_a_small_problem_gets_its_fresh_draws_even_at_the_time_limit():
    result = scgray.solve(SAMPLE / "roads.toml", time_limit=0)
    assert (result.status, result.summary["uncertainty"]["fresh_draws"] >= 16) == ("limit", True)


def test_other_commands_say_that_they_leave_it_out():
    with pytest.warns(scgray.ScgrayWarning, match="only `solve` uses"):
        scgray.compare(scgray.load(HEARN, uncertainty=TWO), methods="rmct", max_iter=1)


@pytest.mark.slow
def test_ten_tolls_on_sioux_falls_gain_on_average(scenario):
    leader = {"kind": "toll", "candidates": "all", "max_links": 10}
    entry = scgray.solve(scgray.load(scenario("sioux-falls"), leader=leader, uncertainty=EXAMPLE)).summary[
        "uncertainty"
    ]
    assert entry["fresh_draws"] == 64
    assert entry["mean_gain"] >= 142_000
