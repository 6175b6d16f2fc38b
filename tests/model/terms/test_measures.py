"""Each measure against the run's own tables, and its exact gradient against finite differences."""

import numpy as np
import pandas as pd
import pytest

import scgray
from scgray.engine.engine import Engine
from scgray.methods.evaluation import evaluate, true_gradient
from scgray.model.objective import Objective
from scgray.model.terms.requirement import AugmentedLagrangian
from tests.studies import ELASTIC, INCOMES, PERIODS

LINKS = pd.DataFrame({"from": [5, 7], "to": [7, 3]})
NARROWED = {
    "revenue": {"class": "low"},
    "flow": {"links": LINKS, "class": "high", "period": "peak"},
    "volume_over_capacity": {"period": "night"},
    "speed": {"area": "west"},
    "travel_time": {"links": LINKS, "period": "peak"},
    "vehicle_distance": {"class": "low"},
    "trips": {"period": "night"},
    "consumer_surplus": {"class": "low"},
}


def hearn(*requirements, kind="toll", **network):
    links = pd.read_csv(scgray.load("hearn-toll-3").tables["network"]["links"]).assign(
        length=np.arange(1.0, 19)
    )
    return scgray.load(
        "hearn-toll-3",
        network=ELASTIC | {"links": links, "time_unit": "min", "distance_factor": 0.02, **network},
        classes=INCOMES,
        periods=PERIODS,
        leader={"kind": kind},
        areas=[{"name": "west", "nodes": [1, 5, 6]}],
        requirements=requirements,
    )


def test_they_agree_with_the_flows_and_the_appraisal():
    problem = hearn(*({"measure": name, "at_most": 1e6, **keys} for name, keys in NARROWED.items()))
    decision = pd.DataFrame({"from": [1, 7, 7], "to": [6, 3, 4], "value": [2.0, 1.0, 0.5]})
    result = scgray.assign(problem, decision=decision, appraise=True)
    value = result.table("requirements").set_index("measure")["value"]
    low, night = (result.appraisal.set_index("name").loc[name] for name in ("low", "night"))
    flows = result.flows.astype({"from": int, "to": int}).assign(length=np.tile(np.arange(1.0, 19), 2))
    named = flows.merge(LINKS).query("period == 'peak'")
    west = flows[flows["from"].isin([1, 5, 6]) & flows["to"].isin([1, 5, 6])]
    expected = {
        "revenue": low["revenue"],
        "flow": named["flow_high"].max(),
        "volume_over_capacity": result.table("map_links")
        .query("period == 'night'")
        .eval("volume / capacity")
        .max(),
        "speed": (60 * west["length"] / west["time"]).max(),
        "travel_time": named["flow"] @ named["time"],
        "vehicle_distance": low["vehicle_distance"],
        "trips": night["trips"],
        "consumer_surplus": low["consumer_surplus"],
    }
    assert value.to_dict() == pytest.approx(expected, rel=1e-6)


def test_a_limit_on_one_class_holds_in_the_flows_that_are_reported():
    keys = {"measure": "vehicle_distance", "class": "low", "at_most": 0.97, "relative": True}
    result = scgray.solve(hearn(keys), method="adjoint", max_evals=40)
    low = result.appraisal.set_index("name").loc["low"]
    ratio = low["vehicle_distance"] / low["vehicle_distance_before"]
    assert result.table("requirements")["value"][0] == pytest.approx(ratio, rel=1e-5)
    assert ratio <= 0.9701


@pytest.mark.parametrize("kind", ["toll", "capacity"])
@pytest.mark.parametrize("name", NARROWED)
def test_the_gradient_of_a_broken_limit(name, kind):
    # Part of one class's flow is its split with the others, which has no exact gradient.
    narrowed = NARROWED[name] | ({"class": None} if name in ("flow", "vehicle_distance") else {})
    problem = hearn({"measure": name, "at_least": 1e5, **narrowed}, kind=kind)
    engine, whole, decision = Engine(problem), Objective(problem), np.array([1.3, 0.9, 0.4])
    before = whole.situation(evaluate(engine, whole, 0 * decision, 1e-12).traffic, 0 * decision)
    objective = whole.only(AugmentedLagrangian([problem.requirements[0].against(before)], 1e4))
    gradient = true_gradient(engine, objective, evaluate(engine, objective, decision, 1e-13))
    up, down = (
        evaluate(engine, objective, decision + way * 1e-4 * np.array([1, -2, 3]), 1e-13) for way in (1, -1)
    )
    assert gradient @ [1, -2, 3] == pytest.approx((up.objective - down.objective) / 2e-4, rel=2e-3, abs=1e-6)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"measure": "noise", "at_most": 1},
            r"requirements\[1\].measure should be 'revenue', .* not 'noise'",
        ),
        ({"measure": "flow"}, "has no limit"),
        ({"measure": "flow", "at_most": "ten"}, "should be a number, or a list"),
        ({"measure": "flow", "at_most": [1, 2], "at_least": [0, 1]}, "is a second list"),
        ({"measure": "flow", "at_most": 1, "at_least": 2}, "exceeds at_most"),
        (
            {"measure": "flow", "at_most": 1, "class": "lorries"},
            "class is 'lorries', but the scenario has only",
        ),
        ({"measure": "flow", "at_most": 1, "period": "noon"}, "period is 'noon', but the scenario has only"),
        ({"measure": "flow", "at_most": 1, "area": "east"}, "area is 'east', but the scenario has only"),
        (
            {"measure": "flow", "at_most": 1, "links": pd.DataFrame({"link": [99]})},
            "row 1: the network has no link",
        ),
        ({"measure": "speed", "at_least": 1, "class": "low"}, "which all classes share"),
        ({"measure": "trips", "at_least": 1, "area": "west"}, "not measured on links"),
        ({"measure": "revenue", "at_least": 1.1, "relative": True}, "is 0 before the decision"),
    ],
)
def test_mistakes_are_named(keys, message):
    with pytest.raises(scgray.InputError, match=message):
        hearn(keys)


def test_a_speed_needs_a_unit_unless_it_is_relative():
    with pytest.raises(scgray.InputError, match=r"needs network\.time_unit"):
        hearn({"measure": "speed", "at_least": 30}, time_unit=None)
    assert hearn({"measure": "speed", "at_least": 1, "relative": True}, time_unit=None).requirements
