from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import scgray
from scgray.engine.engine import Engine
from scgray.methods.answer import judged, trimmed
from scgray.methods.evaluation import evaluate_exactly
from scgray.methods.references import find_references
from scgray.methods.search import Limits, Search
from scgray.model.objective import Objective
from tests.networks import two_roads
from tests.studies import ELASTIC, INCOMES, PERIODS

STALL = Path(__file__).parents[1] / "cases" / "solving" / "class-toll-stall"
BOTH_ROADS = {"candidates": pd.DataFrame({"link": [1, 2]})}
EVERY_LINK = {"candidates": pd.DataFrame({"link": range(1, 19)})}


def priced(problem, decision):
    engine, objective = Engine(problem), Objective(problem)
    references = find_references(engine, objective)
    return engine, objective, references, evaluate_exactly(engine, objective, np.array(decision, float))


def least(problem, decision):
    return trimmed(*priced(problem, decision)).decision


def test_hearns_system_optimum_raises_the_least_revenue_known():
    result = scgray.solve(scgray.load("hearn-toll-3", leader=EVERY_LINK))
    assert result.objective == pytest.approx(2253.918, abs=1e-3)
    assert 887.5 <= result.summary["revenue"] <= 888
    assert np.count_nonzero(result.decision["value"]) == 5
    assert result.summary["details"]["optimum"] == "global"


@pytest.mark.parametrize(
    ("leader", "given", "expected"),
    [
        ({}, [7.0, 6.5], [0.5, 0.0]),  # only the difference counts
        ({"lower": 2.0}, [7.0, 6.5], [2.5, 2.0]),
        ({}, [0.0, 300.0], [0.0, 2.0]),  # the first road takes 4 when full, and the second 2 when empty
        ({"objective": "mix", "upper": 500}, [1.0, 300.0], [1.0, 3.0]),  # what is paid stays
        ({"value_of_time": 60.0}, [0.0, 3000.0], [0.0, 120.0]),
        ({"candidates": pd.DataFrame({"link": [1, 2], "group": "both"})}, [9.0], [0.0]),
        ({"candidates": pd.DataFrame({"link": [1, 2], "factor": [2, 1]})}, [3.5, 6.5], [0.25, 0.0]),
    ],
)
def test_least_tolls_on_two_roads(leader, given, expected):
    found = least(two_roads(leader=BOTH_ROADS | leader), given)
    np.testing.assert_allclose(found, expected, rtol=1e-6, atol=0)


def test_a_toll_that_only_breaks_a_tie_keeps_a_margin():
    problem = two_roads(
        slopes=(0.0, 0.0),
        network={"toll_factor": 0},
        leader={"objective": lambda flow, time, decision: flow[0, 0] + 1},
    )
    assert 1.0 <= least(problem, [50.0])[0] <= 1.001


def test_tolls_that_deter_trips_stay():
    problem = two_roads(network=ELASTIC, leader=BOTH_ROADS)
    assert least(problem, [1.5, 1.0]).tolist() == [1.5, 1.0]


def test_under_a_limit_on_links_no_zero_rises():
    tolls = np.zeros(18)
    tolls[[2, 5]] = 3.0, 40.0
    found = least(scgray.load("hearn-toll-3", leader=EVERY_LINK | {"max_links": 2}), tolls)
    assert set(np.flatnonzero(found)) <= {2, 5}
    assert found[5] < 40


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "keys",
    [
        {"leader": EVERY_LINK | {"budget": 60.0}},
        {"leader": EVERY_LINK | {"per_class": True}, "classes": [c | {"elasticity": 0} for c in INCOMES]},
        {"leader": EVERY_LINK, "periods": PERIODS},
    ],
)
def test_least_tolls_keep_the_flows_and_raise_less(keys, seed):
    problem = scgray.load("hearn-toll-3", **keys)
    feasible = problem.leader.feasible
    engine, objective, references, before = priced(
        problem, feasible.project(np.random.default_rng(seed).uniform(0, 6, feasible.size))
    )
    after = trimmed(engine, objective, references, before)
    np.testing.assert_allclose(after.flow.sum(0), before.flow.sum(0), atol=1e-3)
    np.testing.assert_array_equal(feasible.project(after.decision), after.decision)
    assert objective.revenue(after.flow, after.decision) < objective.revenue(before.flow, before.decision)


def test_capacity_that_no_one_uses_is_zero():
    leader = BOTH_ROADS | {"kind": "capacity", "investment_weight": 0, "budget": 50}
    assert least(two_roads(times=(1.0, 50.0), leader=leader), [3.0, 2.0]).tolist() == [3.0, 0.0]


def judged_with_errors(decision, answers_error=0.0, baselines_error=0.0, gap=1e-9):
    """The errors are parts of the true gain."""
    engine, objective, references, found = priced(two_roads(), decision)
    gain, baseline = references.baseline.objective - found.objective, references.baseline
    baseline = baseline._replace(objective=baseline.objective + baselines_error * abs(gain), gap=gap)
    found = found._replace(objective=found.objective - answers_error * abs(gain), gap=gap)
    return judged(engine, objective, replace(references, baseline=baseline), found)


@pytest.mark.parametrize(("decision", "gap"), [(0.01, 1e-9), (0.01, 1e-3), (3e-8, 1e-9)])
def test_a_true_gain_stands_even_within_the_estimate_of_its_error(decision, gap):
    answer, remark = judged_with_errors([decision], gap=gap)
    assert (answer.decision.tolist(), remark) == ([decision], "")


@pytest.mark.parametrize("errors", [(3.0, 0.0), (0.0, 3.0)])
def test_a_gain_that_a_tighter_pass_undoes_is_none_even_above_the_estimate(errors):
    # A toll of 1 is as bad as none, so this one truly loses a little.
    answer, remark = judged_with_errors([1 + 1e-6], *errors)
    assert not answer.decision.any()
    assert "within the measured error" in remark


def test_a_small_gain_that_there_is_no_time_to_measure_is_called_unconfirmed():
    engine, objective, references, found = priced(two_roads(), [1e-6])
    with Search(engine, references, limits=Limits(time_limit=0)).checking_rounds():
        answer, remark = judged(engine, objective, references, found)
    assert answer is found
    assert "unconfirmed" in remark


def test_classes_that_trade_places_on_a_steep_link_reach_equilibrium():
    result = scgray.assign(STALL / "s.toml", decision=STALL / "tolls.csv")
    assert result.summary["relative_gap"] <= 1e-9
    assert result.objective == pytest.approx(324_278.0, abs=0.05)


def test_nearly_equal_tolls_by_class_never_stall():
    problem, random = scgray.load(STALL / "s.toml"), np.random.default_rng(0)
    engine, objective = Engine(problem), Objective(problem)
    for _ in range(100):
        time = np.repeat(random.uniform(0, 20, 2), 2) * (
            1 + 10 ** random.uniform(-6, -1) * random.normal(size=4)
        )
        assert evaluate_exactly(engine, objective, time * [0.5, 2, 0.5, 2]).gap <= 1e-9
