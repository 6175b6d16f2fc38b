"""A user's own objective, with periods and with trips that respond."""

import numpy as np
import pytest
import torch

import scgray
from scgray.engine.engine import Engine
from scgray.methods.evaluation import evaluate, true_gradient
from scgray.model.objective import Objective
from tests.projects import random_case
from tests.studies import ELASTIC, PERIODS, STUDIES


def social_cost(flow, time, decision, forgone):
    return (flow * time).sum() + forgone.sum()


def load(name, objective):
    keys = STUDIES[name]
    return scgray.load("hearn-toll-3", **keys | {"leader": keys.get("leader", {}) | {"objective": objective}})


@pytest.mark.parametrize("name", ["periods", "linear", "capacity", "everything"])
def test_written_by_hand_the_social_cost_is_the_built_in_one(name):
    found = []
    for problem in load(name, social_cost), load(name, "travel_time"):
        engine, objective = Engine(problem), Objective(problem)
        at = evaluate(engine, objective, np.linspace(0.5, 2, objective.leader.size), 1e-12)
        found.append([at.objective, *true_gradient(engine, objective, at)])
    assert found[0] == pytest.approx(found[1], rel=1e-7)


def test_it_sees_each_period_alone_and_its_gradient_is_exact():
    seen = {}

    def uneven(flow, time, decision, period, *, trips, forgone=7.0):
        seen[period] = flow.detach(), decision.detach(), trips.detach(), forgone
        return (
            {"peak": 1, "night": 3}[period] * (flow**2 * time).sum() - (trips**2).sum() + decision @ decision
        )

    problem = load("everything", uneven)
    engine, objective, decision = Engine(problem), Objective(problem), np.linspace(0.5, 2, 6)
    evaluate(engine, objective, 0 * decision, 1e-12)
    assert seen["night"][2].tolist() == pytest.approx([0.7 * 60, 0.7 * 40])
    gradient = true_gradient(engine, objective, evaluate(engine, objective, decision, 1e-12))
    assert seen["night"][0].shape == (2, 18)
    assert seen["night"][3] == 7.0
    assert sorted(torch.cat([own[1] for own in seen.values()]).tolist()) == decision.tolist()
    move = 1e-4 * np.array([1, -2, 1, 3, 1, -1])
    up, down = (evaluate(engine, objective, decision + side, 1e-12).objective for side in (move, -move))
    assert gradient @ move == pytest.approx((up - down) / 2, rel=1e-4)


def test_a_search_warns_if_trips_forgone_cost_nothing():
    with pytest.warns(scgray.ScgrayWarning, match="neither `trips` nor `forgone`"):
        scgray.solve(load("elastic", lambda flow, time, _: (flow * time).sum()), method="adjoint", max_iter=2)


@pytest.mark.filterwarnings("ignore::scgray.ScgrayWarning")
def test_it_chooses_the_same_projects():
    case = random_case(1, projects=4, network=ELASTIC, periods=PERIODS)
    own = scgray.solve(case._replace(leader=case.leader | {"objective": social_cost}).load())
    assert own.objective == pytest.approx(scgray.solve(case.load()).objective, rel=1e-7)
