"""The net benefit as the objective, against the appraisal, and its bound against brute force."""

import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import scgray
from scgray.engine.engine import Engine
from scgray.methods.evaluation import evaluate, true_gradient
from scgray.methods.projects.bounds import NodeSolver
from scgray.methods.references import find_references
from scgray.model.leaders.projects import BUILT, UNDECIDED
from scgray.model.objective import Objective
from scgray.model.relaxation import cars_per_vehicle, relaxed
from scgray.model.traffic import Traffic
from tests.projects import random_case
from tests.studies import ELASTIC, PERIODS

pytestmark = pytest.mark.filterwarnings("ignore::scgray.ScgrayWarning")
EXPRESS = Path(__file__).resolve().parents[1] / "cases" / "schemes" / "express-lane-objective" / "s.toml"
NET = {"objective": "net_benefit"}
TRUCKS = pd.DataFrame({"speed": [10, 40, 70, 110], "grams_per_km": [1500, 800, 650, 750]})


def mixture(seed, kind):
    """Each feature is there or not by chance."""
    random = np.random.default_rng(seed)

    def maybe(keys):
        return keys if random.random() < 0.5 else {}

    network = {"length_unit": "km", "time_unit": "min"} | maybe({"distance_factor": 0.3})
    network |= maybe([ELASTIC, {"demand_function": "linear"}][seed % 2]) | maybe({"toll_factor": 1.2})
    network |= {"delay": "conical"} if seed % 5 == 4 else {}
    classes = [
        {"name": "cars", "share": 0.7, "value_of_time": 0.6},
        {"name": "vans", "share": 0.3, "value_of_time": 0.6}
        | maybe({"value_of_time": 1.5})
        | maybe({"pce": 1.8})
        | maybe({"co2": TRUCKS, "distance_factor": 0.1}),
    ]
    case = random_case(seed, projects=5, network=network, classes=classes, **maybe({"periods": PERIODS}))
    leader = {"investment_weight": 0.2, **case.leader}
    if kind != "projects":
        leader = {"kind": kind, "candidates": case.network["links"][["link"]][:3], "upper": 4.0}
    return case._replace(leader=leader | NET | maybe({"co2_price": 900})).load()


def test_the_express_lane_gets_its_best_toll():
    """With x of the rich on it, the toll is (1000 − x) / 100 and the cost x² / 100 − 16x + 18,000.

    The relaxation has 6,000 of free-flow time, and shares 1000 (√0.1 + √0.5) cars between the roads.
    """
    result = scgray.solve(scgray.load(EXPRESS, leader=NET), effort=0.2)
    assert result.decision["value"].item() == pytest.approx(2, abs=1e-3)
    assert (result.baseline_objective, result.objective) == pytest.approx((12000, 11600))
    assert result.summary["appraisal"]["net_benefit"] == pytest.approx(400)
    assert result.lower_bound == pytest.approx(6000 + 5000 * (0.1**0.5 + 0.5**0.5) ** 2, rel=1e-6)
    assert result.summary["details"]["optimum"] == "local"
    assert "objective_note" not in result.summary


def test_least_travel_time_is_not_passed_off_as_the_best_net_benefit():
    result = scgray.solve(EXPRESS, effort=0.2)
    assert "global for travel time" in result.message
    assert '"net_benefit"' in result.summary["objective_note"]


@pytest.mark.parametrize("kind", ["toll", "capacity"])
def test_one_value_of_time_gives_the_travel_times_answer_and_bound_in_money(kind):
    leader = {"kind": kind, "value_of_time": 0.25}
    time, money = (
        scgray.solve(scgray.load("hearn-toll-3", leader=leader | keys), method="penalty")
        for keys in ({}, NET)
    )
    assert (money.objective, money.lower_bound) == pytest.approx((time.objective / 4, time.lower_bound / 4))


@pytest.mark.parametrize(("seed", "kind"), list(enumerate(["toll", "capacity", "projects"] * 6)))
def test_the_objective_falls_by_the_appraisals_net_benefit(seed, kind):
    problem = mixture(seed, kind)
    result = scgray.solve(problem, **({} if kind == "projects" else {"method": "adjoint", "max_iter": 4}))
    gain = result.baseline_objective - result.objective
    assert gain == pytest.approx(result.summary["appraisal"]["net_benefit"], abs=1e-7 * result.objective)
    assert result.lower_bound is None or result.lower_bound <= result.objective * (1 + 1e-9)


@pytest.mark.parametrize(("seed", "kind"), list(enumerate(["toll", "capacity"] * 6)))
def test_the_bound_holds_on_a_grid_and_for_any_flows(seed, kind):
    problem, random = mixture(seed, kind), np.random.default_rng(seed)
    engine, objective = Engine(problem), Objective(problem)
    bound = find_references(engine, objective).lower_bound
    grid = [evaluate(engine, objective, np.array(z), 1e-8) for z in itertools.product([0, 1.0, 4], repeat=3)]
    assert 0.5 * grid[0].objective < bound <= min(at.objective for at in grid) * (1 + 1e-7)
    lower, cars = Objective(relaxed(problem)), cars_per_vehicle(problem)
    for at in grid:
        flow = at.flow * random.exponential(size=at.flow.shape) ** 2
        assert lower.value(Traffic(cars * flow), at.decision) <= objective.value(
            Traffic(flow), at.decision
        ) * (1 + 1e-12)


@pytest.mark.parametrize("seed", range(20, 28))
def test_projects_match_enumeration_and_no_set_beats_a_nodes_bound(seed):
    problem = mixture(seed, "projects")
    solver, leader = NodeSolver(Engine(problem)), problem.leader
    sets = np.array([*itertools.product([0.0, 1.0], repeat=leader.size)])
    sets = sets[leader.allows(sets == BUILT)]
    objectives = solver.evaluate_below(sets, np.inf)
    nodes = np.vstack([sets, np.full(leader.size, UNDECIDED)])
    bounds = solver.relax(nodes, objectives.min(), np.ones(len(nodes), bool)).bound
    assert (bounds <= np.append(objectives, objectives.min()) * (1 + 1e-8)).all()
    result = scgray.solve(problem)
    assert result.objective == pytest.approx(objectives.min(), rel=1e-7)
    assert result.summary["details"]["optimum"] == "global"


@pytest.mark.parametrize(("seed", "kind"), list(enumerate(["toll", "capacity"] * 4, start=40)))
def test_the_gradient_is_exact(seed, kind):
    problem, decision = mixture(seed, kind), np.array([0.31, 0.73, 0.19])
    engine, objective, move = Engine(problem), Objective(problem), 1e-4 * np.array([1, -2, 1.5])
    gradient = true_gradient(engine, objective, evaluate(engine, objective, decision, 1e-13))
    up, down = (evaluate(engine, objective, decision + side, 1e-13).objective for side in (move, -move))
    assert gradient @ move == pytest.approx((up - down) / 2, rel=1e-3, abs=1e-9)


def test_it_chooses_the_link_that_enumeration_does():
    classes = [{"name": "low", "share": 0.5, "value_of_time": 0.4}, {"name": "high", "share": 0.5}]
    problem = scgray.load("hearn-toll-3", classes=classes, leader=NET | {"max_links": 1})
    engine, objective = Engine(problem), Objective(problem)
    tolls = [toll * unit for unit in np.eye(3) for toll in np.linspace(0, 10, 41)]
    best = min(evaluate(engine, objective, toll, 1e-9).objective for toll in tolls)
    result = scgray.solve(problem, effort=0.3)
    assert result.objective <= best + 1e-4
    assert (result.decision["value"] > 0).sum() == 1


def test_a_decision_by_period_keeps_the_objective():
    problem = scgray.load(EXPRESS, leader=NET, periods=[{"name": "am", "weight": 3}, {"name": "pm"}])
    decision = pd.DataFrame({"link": "express", "period": ["am", "pm"], "value": [2, 0]})
    assert scgray.assign(problem, decision=decision).objective == pytest.approx(3 * 11600 + 12000)


@pytest.mark.parametrize("rare", [0.1, 8.0])
def test_the_relaxation_is_exact_for_a_class_that_has_the_roads_to_itself(rare):
    def bound(*others):
        classes = [{"name": "most", "share": 1.0, "value_of_time": 2.0}, *others]
        network = ELASTIC | {"distance_factor": 0.2}
        problem = scgray.load("hearn-toll-3", network=network, classes=classes, leader=NET)
        return find_references(Engine(problem), Objective(problem)).lower_bound

    assert bound({"name": "few", "share": 1e-9, "value_of_time": rare}) == pytest.approx(bound(), rel=1e-6)
