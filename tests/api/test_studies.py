"""Whole pricing studies: elastic demand and periods with the methods, the outputs and the other features."""

import numpy as np
import pandas as pd
import pytest

import scgray
from tests.studies import ELASTIC, INCOMES, PERIODS, linear_hearn, study


@pytest.fixture(scope="module")
def best():
    return scgray.solve(study("elastic"))


@pytest.mark.parametrize("method", ["adjoint", "penalty", "dolmd", "silmd", "da", "grid"])
def test_each_method_nears_the_best_tolls_for_elastic_demand(best, method):
    """From close by, since each has local optima of its own."""
    start = best.decision.assign(value=0.9 * best.decision["value"])
    keys = {"max_evals": 600} if method in ("da", "grid") else {}
    result = scgray.solve(
        study("elastic"), method=method, **keys, **({} if method == "grid" else {"start": start})
    )
    gain = best.baseline_objective - best.objective
    assert result.lower_bound < best.objective < best.baseline_objective
    assert result.objective <= best.objective + 0.02 * gain


@pytest.mark.parametrize("method", ["sab", "cp", "ioa", "so", "rmct", "emcdt", "ct"])
def test_the_other_methods_refuse_elastic_demand(method):
    kind = "capacity" if method in ("cp", "ioa", "so") else "toll"
    with pytest.raises(scgray.InputError, match=f"{method} needs fixed demand"):
        scgray.solve(scgray.load("hearn-toll-3", network=ELASTIC, leader={"kind": kind}), method=method)


@pytest.mark.parametrize(
    ("method", "name"),
    [
        *((m, "braess-capacity") for m in ("sab", "cp", "ioa", "so", "dolmd")),
        *((m, "hearn-toll-3") for m in ("rmct", "emcdt")),
    ],
)
def test_two_like_periods_are_one(method, name):
    twice = [{"name": "a", "weight": 0.25}, {"name": "b", "weight": 0.75}]
    alone, both = (
        scgray.solve(scgray.load(name, periods=periods), method=method) for periods in (None, twice)
    )
    assert both.objective == pytest.approx(alone.objective, rel=1e-3)


@pytest.mark.parametrize("keys", [{"network": {"elasticity": 0.0}}, {"periods": [{"name": "day"}]}])
def test_no_elasticity_and_one_period_change_nothing(keys):
    plain, other = (scgray.solve(scgray.load("hearn-toll-3", **k), method="penalty") for k in ({}, keys))
    assert other.objective == plain.objective
    assert other.decision.equals(plain.decision)
    assert ("period" in other.flows, "period" in plain.flows) == ("periods" in keys, False)


def test_revenue_has_a_maximum_where_trips_respond():
    """On one free road, q₀·exp(e·z/t)·z is greatest at z = −t/e."""
    problem = scgray.load(
        network={
            "links": pd.DataFrame({"from": ["A"], "to": ["B"], "time": 6.0, "capacity": 100.0, "b": 0.0}),
            "demand": pd.DataFrame({"origin": ["A"], "destination": ["B"], "trips": [50.0]}),
            "elasticity": -0.5,
        },
        leader={"kind": "toll", "candidates": pd.DataFrame({"link": [1]}), "objective": "revenue"},
    )
    result = scgray.solve(problem)
    assert result.decision["value"][0] == pytest.approx(12, rel=1e-3)
    assert result.summary["revenue"] == pytest.approx(50 * 12 / np.e, rel=1e-6)


def test_a_pair_that_costs_nothing_keeps_its_trips():
    network = {
        "links": pd.DataFrame({"from": ["A", "B"], "to": ["B", "C"], "time": [0.0, 5.0], "capacity": 100.0}),
        "demand": pd.DataFrame({"origin": ["A", "B"], "destination": ["B", "C"], "trips": 50.0}),
        "elasticity": -0.5,
    }
    problem = scgray.load(
        network=network, leader={"kind": "toll", "candidates": pd.DataFrame({"link": [1, 2]})}
    )
    flow = scgray.assign(problem, decision=pd.DataFrame({"link": [1, 2], "value": 3.0})).flows["flow"]
    assert flow[0] == pytest.approx(50)
    assert flow[1] < 40


def test_hearns_first_best_is_reached(scenario):
    result = scgray.solve(linear_hearn(scenario))
    appraisal = result.summary["appraisal"]
    assert (result.baseline_objective, result.objective) == pytest.approx((1603.715, 1460.716), abs=1e-3)
    assert (appraisal["trips_before"], appraisal["trips"]) == pytest.approx((60.752, 57.411), abs=2e-3)
    assert appraisal["revenue"] == pytest.approx(268.519, abs=0.05)


@pytest.mark.slow
def test_sioux_falls_with_elastic_demand(scenario):
    assert (
        scgray.solve(scenario("sioux-falls-toll").with_name("sioux-falls-elastic.toml")).objective
        <= 7_054_000
    )


@pytest.mark.slow
def test_tolls_for_the_whole_day_beat_those_for_one_period(scenario):
    base = scgray.load(scenario("sioux-falls-toll"))
    periods = [{"name": "peak", "weight": 2.0}, {"name": "off-peak", "demand_scale": 0.7, "weight": 5.0}]
    day = scgray.load(base, periods=periods)
    for_one = [scgray.solve(scgray.load(base, periods=[keys])).decision for keys in periods]
    alone = [scgray.assign(day, decision=decision).objective for decision in for_one]
    joint, each = scgray.solve(day), scgray.solve(scgray.load(day, leader={"per_period": True}))
    assert each.objective < joint.objective < min(alone)


def test_a_study_is_stored_resumed_and_priced_again(tmp_path):
    problem = study("everything")
    whole = scgray.solve(problem, method="dolmd", max_iter=8)
    scgray.solve(problem, method="dolmd", max_iter=4, out=tmp_path)
    scgray.solve(problem, method="dolmd", max_iter=8, out=tmp_path, resume=True)
    stored = scgray.read_result(tmp_path)
    assert stored.decision["value"].to_numpy() == pytest.approx(whole.decision["value"], rel=1e-9)
    assert stored.decision["period"].tolist() == ["peak"] * 3 + ["night"] * 3
    again = scgray.assign(problem, decision=tmp_path / "decision.csv")
    assert again.objective == pytest.approx(stored.objective, rel=1e-9)
    assert stored.skims()["period"].unique().tolist() == ["peak", "night"]


def test_each_period_shows_its_own_flows():
    problem = study("elastic")
    decision = pd.DataFrame({"link": problem.network.link_ids[problem.leader.link], "value": 4.0})
    keys = {"network": ELASTIC, "classes": INCOMES}
    flows = scgray.assign(scgray.load("hearn-toll-3", periods=PERIODS, **keys), decision=decision).flows
    scales = {"demand_scale": 0.7, "capacity_scale": 0.9}
    night = scgray.load("hearn-toll-3", network=ELASTIC | scales, classes=INCOMES)
    expected = scgray.assign(night, decision=decision).flows[["flow", "time"]].to_numpy()
    assert flows[flows["period"] == "night"][["flow", "time"]].to_numpy() == pytest.approx(expected, abs=1e-5)


def test_a_period_with_demand_of_its_own():
    own = pd.DataFrame({"origin": [2], "destination": [4], "trips": [30.0]})
    day = scgray.load(
        "hearn-toll-3", periods=[{"name": "peak"}, {"name": "late", "demand": own, "weight": 3.0}]
    )
    late = scgray.assign(scgray.load("hearn-toll-3", network={"demand": own})).objective
    assert scgray.assign(day).objective == pytest.approx(2455.870 + 3 * late, abs=2e-3)
    assert {"network.demand", "periods[2].demand"} <= day.checksums.keys()


def test_a_row_with_no_period_holds_in_all():
    problem = study("everything")
    rows = pd.DataFrame(
        {
            "link": problem.network.link_ids[problem.leader.link[:2]],
            "value": [1.0, 2.0],
            "period": ["", "night"],
        }
    )
    assert scgray.assign(problem, decision=rows).decision["value"].tolist() == [1, 0, 0, 1, 2, 0]
    with pytest.raises(scgray.InputError, match="row 2: there is no period 'noon'"):
        scgray.assign(problem, decision=rows.assign(period=["", "noon"]))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"network": {"elasticity": 0.3}}, "network.elasticity should be 0 or negative, such as -0.3"),
        ({"classes": [{"name": "a", "elasticity": 1.0}]}, "classes[1].elasticity should be 0 or negative"),
        ({"network": {"demand_function": "linear"}}, "slope"),
        ({"network": {"demand_function": "linear", **ELASTIC}}, "network.elasticity cannot stand beside"),
        ({"network": {"autonomy_gain": 0.2, **ELASTIC}}, "does not work with elastic demand"),
        ({"periods": [{"name": "am"}, {"name": "am"}]}, "periods[2].name is 'am', as another period's is."),
        ({"periods": [{"name": "am", "weight": 0.0}]}, "periods[1].weight should be greater than 0"),
        (
            {"periods": PERIODS, "network": {"delay": lambda flow, capacity, time: time}},
            "does not work with periods",
        ),
        ({"leader": {"per_period": True}}, "leader.per_period needs [[periods]]."),
        ({"periods": PERIODS, "leader": {"per_period": True, "kind": "capacity"}}, "applies only to tolls"),
    ],
)
def test_faulty_studies(keys, message):
    assert message in "".join(scgray.check("hearn-toll-3", **keys).errors)
