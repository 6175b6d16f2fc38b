"""Classes, delay functions, objectives and feasible sets, from the outside."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import scgray
from tests.methods.variants import AUTOMATED, VARIANTS, traced, variant
from tests.networks import distinct_trucks, spillback, two_roads

HALVES = [{"name": "a", "share": 0.5}, {"name": "b", "share": 0.5}]
LOCAL_METHODS = ["auto", "adjoint", "penalty", "dolmd", "silmd"]


@pytest.mark.parametrize("method", LOCAL_METHODS)
@pytest.mark.parametrize("name", ["hearn-toll-2", "braess-capacity"])
def test_two_identical_classes_are_one(name, method):
    one, two = (scgray.solve(scgray.load(name, classes=classes), method=method) for classes in (None, HALVES))

    assert two.objective == pytest.approx(one.objective, rel=1e-6)
    assert two.lower_bound == pytest.approx(one.lower_bound, rel=1e-7)
    np.testing.assert_allclose(two.flows["flow"], one.flows["flow"], atol=0.02)
    np.testing.assert_allclose(two.flows["flow_a"] + two.flows["flow_b"], two.flows["flow"])
    assert list(one.flows) == ["link", "from", "to", "flow", "time"]
    assert "classes" not in one.summary


@pytest.mark.parametrize(("toll", "rich", "poor"), [(0.2, 4.0, 0.5), (1.0, 4.0, 0.0), (3.2, 3.0, 0.0)])
def test_two_values_of_time_in_closed_form(toll, rich, poor):
    # Road 1 saves 2 − 0.4x of time. It fills with the rich first, until that equals someone's toll / value.
    classes = [{"name": "rich", "share": 0.4, "value_of_time": 4}, {"name": "poor", "share": 0.6}]
    result = scgray.assign(two_roads(classes=classes), decision=pd.DataFrame({"link": [1], "value": [toll]}))
    times = result.flows["time"]

    assert result.flows.loc[0, ["flow_rich", "flow_poor"]].tolist() == pytest.approx([rich, poor], abs=1e-6)
    assert result.summary["classes"][0] == {
        "name": "rich",
        "trips": pytest.approx(4),
        "total_travel_time": pytest.approx(rich * times[0] + (4 - rich) * times[1]),
        "tolls_paid": pytest.approx(toll * rich),
    }


def test_trucks_count_for_their_cars_and_keep_off_barred_links():
    trucks = {"name": "trucks", "share": 0.2, "pce": 3, "barred": pd.DataFrame({"link": [1]})}
    flows = scgray.assign(two_roads(classes=[{"name": "cars", "share": 0.8}, trucks])).flows
    # 1 + 0.3x = 2 + 0.1(8 − x + 3 × 2)
    assert flows["flow_cars"].tolist() == pytest.approx([6, 2])
    assert flows["flow_trucks"].tolist() == [0, pytest.approx(2)]


def test_classes_that_no_toll_can_tell_apart_get_a_warning():
    with pytest.warns(scgray.ScgrayWarning, match="cars and trucks differ in pce"):
        scgray.solve(variant("trucks"), max_evals=1)


@pytest.mark.parametrize("method", ["auto", "adjoint", "dolmd", "silmd"])
def test_the_toll_of_most_revenue_in_closed_form(method):
    # z(2 − z / 3) / 0.4 is largest at z = 3.
    result = scgray.solve(two_roads(leader={"objective": "revenue", "value_of_time": 3}), method=method)

    assert result.decision["value"][0] == pytest.approx(3, rel=0.02)
    assert result.summary["revenue"] == pytest.approx(7.5, rel=1e-3)
    assert result.objective == pytest.approx(-result.summary["revenue"])
    assert result.lower_bound is None


@pytest.mark.parametrize("method", LOCAL_METHODS)
def test_one_toll_on_two_roads_reaches_the_system_optimum(method):
    result = scgray.solve(two_roads(), method=method)
    assert result.decision["value"][0] == pytest.approx(0.5, abs=2e-3)  # 2 − 0.4 × 3.75
    assert result.objective == pytest.approx(result.lower_bound, rel=1e-6)


def test_a_custom_objective_meets_its_target():
    problem = two_roads(leader={"objective": lambda flow, time, decision: (flow[0, 0] - 3) ** 2})
    result = scgray.solve(problem)
    assert result.decision["value"][0] == pytest.approx(0.8, abs=1e-4)
    assert result.lower_bound is None


def test_bpr_as_a_custom_delay_gives_the_built_in_optimum():
    def bpr(flow, capacity, free_flow_time):
        return free_flow_time * (1 + 0.15 * (flow.sum(0) / capacity) ** 4)

    result = scgray.solve(scgray.load("braess-capacity", network={"delay": bpr}))
    assert result.objective == pytest.approx(28.91978, abs=2e-4)
    assert result.lower_bound is None


@pytest.mark.parametrize("gain", [0.0, 1e-9], ids=["by iGP", "by ILD"])
def test_no_autonomy_gain_is_bpr(gain):
    problem = scgray.load("hearn-toll-3", network={"autonomy_gain": gain}, classes=AUTOMATED)
    np.testing.assert_allclose(
        scgray.assign(problem).flows["flow"], scgray.assign("hearn-toll-3").flows["flow"], atol=2e-3
    )


def test_a_model_without_a_potential_is_priced_from_the_stated_start():
    problem = scgray.load(
        "hearn-toll-3", network={"autonomy_gain": 0.5}, classes=AUTOMATED, leader={"per_class": True}
    )
    result = scgray.solve(problem, max_iter=2)

    assert result.objective == scgray.assign(problem, decision=result.decision).objective
    assert result.objective < result.baseline_objective
    assert result.decision["class"].tolist().count("automated") == 3
    with pytest.raises(scgray.InputError, match="system optimum"):
        scgray.assign(problem, system_optimum=True)


def test_class_tolls_lower_travel_time_on_mixed_autonomy_sioux_falls(scenario):
    problem = scgray.load(
        scenario("sioux-falls-toll"),
        network={"autonomy_gain": 1.0},
        classes=AUTOMATED,
        leader={"per_class": True},
    )
    result = scgray.solve(problem, method="dolmd", max_iter=30)
    assert result.total_travel_time < 0.995 * result.baseline_objective
    assert result.relative_gap < 1e-5


@pytest.mark.parametrize("method", ["adjoint", "penalty"])
def test_methods_that_need_separable_costs_say_so(method):
    with pytest.raises(scgray.InputError, match=r"separable.*auto, dolmd, silmd"):
        scgray.solve(scgray.load("hearn-toll-3", network={"delay": spillback}), method=method)


@pytest.mark.parametrize(
    ("method", "options"),
    [*((method, {}) for method in LOCAL_METHODS), ("dolmd", {"mirror": "entropic"})],
)
@pytest.mark.parametrize("investment", ["linear", "quadratic"])
def test_a_budget_is_spent_where_symmetry_says(method, options, investment):
    leader = {"budget": 0.5, "investment": investment, "investment_weight": 0}
    values = scgray.solve(scgray.load("braess-capacity", leader=leader), method=method, **options).decision[
        "value"
    ]
    best = 0.25 if investment == "linear" else 0.5  # the two outer links have weight 1
    assert values.tolist() == pytest.approx([best, 0, 0, 0, best], abs=0.02)


@settings(max_examples=30)
@given(
    st.integers(0, 10**6),
    st.sampled_from([*LOCAL_METHODS, "entropic"]),
    st.sampled_from(["toll", "capacity"]),
)
def test_every_iterate_is_feasible(seed, method, kind):
    random = np.random.default_rng(seed)
    candidates = pd.DataFrame(
        {
            "link": random.permutation(18)[:5] + 1,
            "weight": random.uniform(0.2, 2, 5),
            "lower": random.uniform(0, 0.2, 5) * (random.random(5) < 0.5),
            "upper": random.uniform(0.3, 6, 5),
            "group": ["g", "g", "", "", ""],
        }
    )
    budget = random.uniform(2, 6) if method == "entropic" or random.random() < 0.7 else None
    problem = scgray.load("hearn-toll-3", leader={"kind": kind, "candidates": candidates, "budget": budget})
    options = {"mirror": "entropic"} if method == "entropic" else {}
    solved, iterates = traced(problem, "silmd" if options else method, max_evals=60, **options)

    for decision in (*iterates, solved.answer.decision):
        values = decision[problem.leader.variable]
        assert values[0] == values[1]
        assert (candidates["lower"] <= values).all()
        assert (values <= candidates["upper"]).all()
        assert budget is None or candidates["weight"] @ values ** (1 if kind == "toll" else 2) <= budget * (
            1 + 1e-12
        )


@pytest.mark.parametrize("name", VARIANTS)
def test_auto_is_no_worse_than_its_parts_and_never_below_the_bound(name):
    problem = distinct_trucks() if name == "trucks" else variant(name)
    result = scgray.solve(problem)
    assert result.status == "converged"
    assert result.objective <= scgray.solve(problem, method="dolmd").objective + 1e-5 * abs(result.objective)
    assert result.lower_bound is None or result.lower_bound <= result.objective
