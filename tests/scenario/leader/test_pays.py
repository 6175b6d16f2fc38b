"""One price, of which each class pays its part."""

import numpy as np
import pytest
import torch

import scgray
from scgray.torch import EquilibriumLayer
from tests.projects import csv, quietly

NETWORK = {
    "links": csv("link,from,to,capacity,free_flow_time,b,power\nfree,A,B,1000,20,1,1\npike,A,B,1000,10,1,1"),
    "demand": csv("origin,destination,trips\nA,B,2000"),
}
CLASSES = [
    {"name": "full", "share": 0.45, "value_of_time": 0.1},
    {"name": "half", "share": 0.45, "value_of_time": 0.5, "pays": 0.5},
    {"name": "exempt", "share": 0.1, "value_of_time": 0.3, "pays": 0},
]


def pike(classes=CLASSES, candidates="link\npike", elasticity=0.0):
    leader = {"kind": "toll", "candidates": csv(candidates)}
    return scgray.load(network=NETWORK | {"elasticity": elasticity}, classes=classes, leader=leader)


@pytest.mark.parametrize("elasticity", [0.0, -0.3])
def test_a_discount_is_a_smaller_toll_for_that_class(elasticity):
    plain = [{key: value for key, value in own.items() if key != "pays"} for own in CLASSES]
    by_class = pike(plain, "link,class\npike,full\npike,half", elasticity)
    expected, found = (
        scgray.assign(problem, decision=csv(decision), appraise=True, skims=True)
        for problem, decision in (
            (by_class, "link,class,value\npike,full,0.6\npike,half,0.3"),
            (pike(elasticity=elasticity), "link,value\npike,0.6"),
        )
    )
    for one, other in zip(
        *((own.flows, own.appraisal, own.route_skims) for own in (expected, found)), strict=True
    ):
        one, other = (table.select_dtypes("number").to_numpy() for table in (one, other))
        assert one == pytest.approx(other, nan_ok=True)
    assert found.summary["classes"][2]["tolls_paid"] == 0


def test_one_price_reaches_the_system_optimum():
    """There the pike saves 5, which the class that pays in full values at 0.5."""
    result = scgray.solve(pike(), effort=0.2)
    assert result.decision["value"].tolist() == pytest.approx([0.5], rel=1e-3)
    assert result.objective == pytest.approx(result.lower_bound)
    assert result.summary["revenue"] == pytest.approx(0.5 * (400 + 900 / 2), rel=1e-2)


def test_the_least_tolls_count_the_discount():
    problem = pike([{"name": "all", "pays": 0.25}], "link\npike\nfree")
    result = scgray.solve(problem, effort=0.1, start=[30, 10])
    assert result.decision["value"].tolist() == pytest.approx([20, 0], abs=0.01)


def test_the_layer_charges_each_class_its_part():
    toll = torch.tensor([0.0, 0.5], dtype=torch.float64, requires_grad=True)
    flow = EquilibriumLayer(pike([{"name": "all", "pays": 0.25}]))(toll=toll)
    flow[1].backward()
    assert flow[1].item() == pytest.approx((50 - 0.125) / 0.03)
    assert toll.grad.numpy() == pytest.approx(np.array([0.25, -0.25]) / 0.03)


def test_a_group_that_names_classes_points_to_pays():
    problem = quietly(pike, candidates="link,class,group\npike,full,charge\npike,half,charge")
    assert "give an exempt class pays = 0" in problem.warnings[0]


def test_a_toll_that_no_one_pays_is_nothing():
    problem = quietly(pike, candidates="link,class\npike,exempt")
    assert "changes nothing" in problem.warnings[0]
    assert not quietly(scgray.solve, problem, effort=0.1).decision["value"].any()
