"""Round amounts, against the enumeration of every step."""

import numpy as np
import pandas as pd
import pytest

import scgray
from tests.methods.selection.enumeration import small_network
from tests.methods.test_requirements import grid_of, sioux_falls, two_roads

slow = pytest.mark.slow


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=slow) for seed in range(1, 14))])
def test_no_multiple_of_the_step_is_better(seed):
    random = np.random.default_rng(seed)
    links, step = pd.DataFrame({"link": random.permutation(10)[:4] + 1}), random.choice([0.7, 1.5, 2.5])
    problem = small_network(seed, candidates=links, step=step, upper=5.5 * step)
    objective, _, revenue = grid_of(problem, step * np.arange(6))
    least = revenue.max() / 2
    for requirements, rivals in (
        ([], objective),
        ([{"measure": "revenue", "at_least": least}], objective[revenue >= least]),
    ):
        result = scgray.solve(
            scgray.load(problem, requirements=requirements), seed=seed, effort=1 if seed > 1 else 0.3
        )
        assert (
            result.objective <= rivals.min() + 0.01 * abs(objective[0] - rivals.min()) + 1e-7 * objective[0]
        )
        steps = result.decision["value"] / step
        np.testing.assert_allclose(steps, steps.round(), atol=1e-9)


@pytest.mark.parametrize(
    ("leader", "toll"),
    [
        ({"step": 3}, 9),
        ({"step": 0.3, "upper": 1}, 0.9),
        ({"step": 4, "lower": 13}, 16),
        ({"step": 3, "budget": 8.9}, 6),
    ],
)
def test_bounds_and_budgets_hold(leader, toll):
    assert scgray.solve(two_roads(**leader), effort=0.1).decision["value"].tolist() == [toll]


def test_few_decisions_are_all_evaluated_and_a_run_resumes(tmp_path):
    problem = two_roads({"measure": "revenue", "at_most": 80}, step=1.5, upper=15, budget=14)
    first = scgray.solve(problem, max_evals=4, out=tmp_path, report=False)
    assert (first.status, first.summary["details"]["optimum"]) == ("limit", "local")
    result = scgray.solve(problem, out=tmp_path, resume=True, report=False)
    # A toll z raises z(20 − z) and gains 100 − (z − 10)², so 4.5 is the best that raises at most 80.
    assert (result.decision["value"][0], result.evaluations, result.summary["details"]["optimum"]) == (
        4.5,
        10,
        "global",
    )
    assert result.summary["requirements"][0]["cost"] == pytest.approx(5.5**2 - 0.5**2, rel=1e-6)


def test_a_column_overrides_the_key_and_0_is_continuous():
    candidates = pd.DataFrame({"from": [1, 7, 7], "to": [6, 3, 4], "step": [None, 0, 0.25]})
    result = scgray.solve(
        scgray.load("hearn-toll-3", leader={"candidates": candidates, "step": 3}), effort=0.2
    )
    whole, _, quarters = result.decision["value"]
    assert (whole % 3, quarters % 0.25) == (0, 0)
    assert result.objective < 2430


@pytest.mark.parametrize("limit", [{"time_limit": 0}, {"max_evals": 4}, {"max_iter": 1}])
@pytest.mark.parametrize("leader", [{}, {"candidates": "all", "max_links": 2}])
def test_a_run_stopped_early_is_round_whatever_its_start(limit, leader):
    start = pd.DataFrame({"from": [1], "to": [6], "value": [3.7]})
    result = scgray.solve(scgray.load("hearn-toll-3", leader=leader | {"step": 0.5}), start=start, **limit)
    assert (result.decision["value"] % 0.5 == 0).all()


def test_a_toll_that_empties_its_road_is_the_least_that_does():
    problem = scgray.load(
        two_roads(step=3),
        requirements=[{"measure": "flow", "at_least": 40, "links": pd.DataFrame({"link": [2]})}],
    )
    assert scgray.solve(problem, start=[90], effort=0.1).decision["value"].tolist() == [21]


@pytest.mark.parametrize(
    ("leader", "message"),
    [
        (
            {"step": 5, "lower": 1, "upper": 4},
            "row 1: no multiple of the step 5 lies between the bounds 1 and 4",
        ),
        ({"step": 5, "upper": 4}, "every step exceeds its upper bound"),
        ({"step": 0}, "leader.step should be greater than 0"),
        (
            {"candidates": pd.DataFrame({"link": [1, 2], "group": "g", "step": [1, 2]})},
            "row 1: has the step 1, but",
        ),
    ],
)
def test_a_step_that_cannot_be_met_is_an_error(leader, message):
    with pytest.raises(scgray.InputError, match=message):
        two_roads(**leader)


def test_other_methods_refuse_a_step():
    with pytest.raises(scgray.InputError, match="dolmd cannot keep values to a step"):
        scgray.solve(two_roads(step=1), method="dolmd")


@slow
@pytest.mark.parametrize("seed", [0, 1, 2])
@pytest.mark.parametrize(("step", "gain"), [(1, 237_677), (2.5, 228_370)])
def test_sioux_falls_beats_rounding(scenario, step, gain, seed):
    result = scgray.solve(scgray.load(sioux_falls(scenario), leader={"step": step}), seed=seed)
    assert result.baseline_objective - result.objective >= 0.99 * gain
