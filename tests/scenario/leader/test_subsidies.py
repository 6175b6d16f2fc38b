"""Tolls below 0. On these two roads the system optimum needs the pike to be dearer by 5."""

import pytest
import torch

import scgray
from scgray.torch import EquilibriumLayer
from tests.projects import csv, quietly
from tests.scenario.leader.test_pays import NETWORK


def roads(candidates, classes=None, **leader):
    leader = {"kind": "toll", "candidates": csv(candidates), **leader}
    return quietly(scgray.load, network=NETWORK, classes=classes, leader=leader)


@pytest.mark.parametrize("method", ["auto", "adjoint", "penalty", "dolmd", "grid"])
def test_a_subsidy_reaches_the_system_optimum(method):
    problem = roads("link\nfree", lower=-8)
    result = scgray.solve(problem, method=method, **({"effort": 0.2} if method == "auto" else {}))
    assert result.decision["value"].tolist() == pytest.approx([-5], abs=0.05)
    assert result.summary["revenue"] == pytest.approx(-5 * 500, rel=0.02)
    assert scgray.assign(problem, decision=result.decision).objective == pytest.approx(result.objective)


@pytest.mark.parametrize(("start", "least"), [([-7, -12], [0, -5]), ([12, 7], [5, 0])])
def test_the_answer_moves_no_more_money_than_it_must(start, least):
    result = scgray.solve(roads("link,lower\npike,-10\nfree,-20"), effort=0.1, start=start)
    assert result.decision["value"].tolist() == pytest.approx(least, abs=0.01)


def test_a_round_subsidy_keeps_to_a_requirement():
    """A subsidy s costs s × (1000 + 100 s) / 3."""
    problem = roads("link\nfree", lower=-30, step=1.5)
    assert problem.leader.feasible.lower.tolist() == [-19.5]
    assert scgray.solve(problem, effort=0.2).decision["value"].tolist() == [-4.5]
    limited = quietly(scgray.load, problem, requirements=[{"measure": "revenue", "at_least": -1500}])
    assert scgray.solve(limited, effort=0.2).decision["value"].tolist() == [-3]


def test_no_link_costs_any_class_less_than_nothing():
    classes = [
        {"name": "rich", "share": 0.4, "value_of_time": 2.0},
        {"name": "poor", "share": 0.4, "value_of_time": 0.25, "pays": 0.5},
        {"name": "exempt", "share": 0.2, "value_of_time": 0.01, "pays": 0},
    ]
    problem = roads("link,factor\nfree,2\npike,0.1", classes, lower=-30)
    assert problem.leader.feasible.lower == pytest.approx([-5, -30])
    assert "can go down only to -5." in problem.warnings[0]
    assert scgray.assign(problem, decision=csv("link,value\nfree,-5")).decision[
        "value"
    ].tolist() == pytest.approx([-5, 0])
    with pytest.raises(scgray.InputError, match="outside its bounds"):
        scgray.assign(problem, decision=csv("link,value\nfree,-5.1"))


@pytest.mark.parametrize(
    ("leader", "message"),
    [
        ({"budget": 3}, "does not work with leader.budget"),
        ({"max_links": 1}, "does not work with leader.max_links"),
        ({"kind": "capacity"}, "only a toll can be below 0"),
        ({"upper": -15}, "exceeds its upper bound"),
    ],
)
def test_what_a_subsidy_cannot_do(leader, message):
    with pytest.raises(scgray.InputError, match=message):
        roads("link\nfree\npike", lower=-30, **leader)


def test_the_layer_takes_a_subsidy():
    layer = EquilibriumLayer(roads("link\nfree"))
    assert layer(toll=torch.tensor([-5.0, 0.0])).tolist() == pytest.approx([500, 1500])
    with pytest.raises(scgray.InputError, match="below 0"):
        layer(toll=torch.tensor([-21.0, 0.0]))
