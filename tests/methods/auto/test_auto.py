import numpy as np
import pandas as pd
import pytest

import scgray
from scgray.methods.descent import descend
from scgray.model.leaders.feasible import FeasibleSet
from tests.methods.variants import noisy, percent

slow = pytest.mark.slow
# In percent. Each is at least as good as the paper's best, to the digits that it prints.
TARGETS = [
    ("sioux-falls-capacity", 2.836),
    ("hearn-toll-2", 97.62),
    ("hearn-toll-3", 73.10),
    ("sioux-falls-toll", 16.40),
    ("anaheim-toll-200", 5.5),
    pytest.param("barcelona-capacity", 2.615, marks=slow),
    pytest.param("chicago-capacity", 3.385, marks=slow),
    pytest.param("barcelona-toll", 73.6, marks=slow),
    pytest.param("chicago-toll", 91.55, marks=slow),
]


@pytest.mark.parametrize("seed", [0, 1, 2])
@pytest.mark.parametrize(("name", "target"), TARGETS)
def test_defaults_beat_the_paper(scenario, name, target, seed):
    result = scgray.solve(scenario(name), seed=seed)
    assert (result.method, result.status) == ("auto", "converged")
    assert percent(result) <= target


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_braess_and_what_the_result_says(seed):
    result = scgray.solve("braess-capacity", seed=seed)
    details = result.summary["details"]

    assert result.objective <= 28.920
    assert result.baseline_objective == pytest.approx(33.18295, abs=1e-5)
    gain = (result.baseline_objective - result.objective) / (result.baseline_objective - result.lower_bound)
    assert result.summary["gain_captured"] == pytest.approx(gain)
    assert 2 <= details["starts_at_best"] <= details["starts"]
    assert f"{details['starts_at_best']} of {details['starts']} starts" in result.message
    assert "local" in result.message


@pytest.mark.parametrize(
    ("name", "baseline", "bound"),
    [
        ("hearn-toll-3", 2455.870, 2253.918),
        ("sioux-falls-toll", 74.80225, 71.94256),
        ("sioux-falls-capacity", 99.94127, 77.69889),
        ("barcelona-capacity", 2750.538, 2636.359),
        ("anaheim-toll-200", 1419913.85, 1395015.09),
    ],
)
def test_reference_points(scenario, name, baseline, bound):
    result = scgray.solve(scenario(name), time_limit=0)
    assert (result.status, result.objective) == ("limit", result.baseline_objective)
    assert (result.baseline_objective, result.lower_bound) == pytest.approx((baseline, bound), rel=3e-7)


@pytest.mark.parametrize(
    ("name", "method", "target"),
    [
        ("sioux-falls-capacity", "adjoint", 2.84),
        ("sioux-falls-capacity", "penalty", 2.836),
        ("hearn-toll-2", "penalty", 97.62),
        ("hearn-toll-3", "penalty", 73.10),
        ("anaheim-toll-200", "penalty", 5.5),
    ],
)
def test_the_parts_alone(scenario, name, method, target):
    result = scgray.solve(scenario(name), method=method)
    assert result.status == "converged"
    assert percent(result) <= target


@pytest.mark.parametrize("seed", [5, *(pytest.param(seed, marks=slow) for seed in range(6, 25))])
def test_rounding_does_not_decide_where_adjoint_ends(scenario, seed):
    """A hollow between two kinks lies at 3.39%."""
    assert (
        percent(scgray.solve(noisy(scgray.load(scenario("sioux-falls-capacity")), seed), method="adjoint"))
        <= 2.84
    )


@pytest.mark.parametrize("kind", ["toll", "capacity"])
def test_many_variables_under_a_budget(kind):
    free = scgray.load(
        scgray.demo_city(links=200, od_pairs=400, seed=3), leader={"kind": kind, "candidates": "all"}
    )
    result = scgray.solve(free, method="adjoint", max_evals=30)
    slack = scgray.solve(scgray.load(free, leader={"budget": 1e12}), method="adjoint", max_evals=30)
    assert free.leader.size > 100
    assert slack.objective == pytest.approx(result.objective, rel=1e-9)


def test_a_descent_along_a_budget_nears_the_closed_form():
    """The least of Σ (z − a)² / 2 with Σ z ≤ B lowers every a by one price."""
    wanted, ones = np.random.default_rng(0).uniform(0, 2, 300), np.ones(300)
    best = np.maximum(wanted - 0.8, 0)
    feasible = FeasibleSet(0 * ones, np.inf * ones, ones, budget=best.sum())
    found = descend(
        lambda z: (((z - wanted) ** 2).sum() / 2, z - wanted),
        feasible,
        0 * ones,
        ones,
        most_evals=40,
        least_gain=0,
    )
    np.testing.assert_allclose(found.decision, best, atol=0.01)


@pytest.mark.parametrize("max_evals", [1, 2, 7, 40])
def test_stopped_at_any_time_it_is_no_worse_than_its_start(max_evals):
    start = pd.DataFrame({"from": [1, 7, 7], "to": [6, 3, 4], "value": [4.0, 0.5, 0.5]})
    result = scgray.solve("hearn-toll-3", start=start, max_evals=max_evals)

    assert result.status == "limit"
    assert result.evaluations <= max_evals
    assert result.objective <= scgray.assign("hearn-toll-3", decision=start).objective
    assert result.history["objective"].is_monotonic_decreasing


def test_tolls_on_every_link_of_a_new_city_recover_the_system_optimum():
    city = scgray.demo_city(links=200, od_pairs=400, seed=3)
    every_link = pd.DataFrame({"link": np.arange(city.network.link_count) + 1})
    result = scgray.solve(scgray.load(city, leader={"candidates": every_link}))
    assert result.summary["gain_captured"] > 0.9999


def test_workers_share_the_starts_and_repeat_themselves():
    first, second = (scgray.solve("hearn-toll-3", workers=2) for _ in range(2))
    assert percent(first) <= 73.10
    assert first.decision.equals(second.decision)
