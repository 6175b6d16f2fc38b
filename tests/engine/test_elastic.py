"""Elastic demand and periods against closed forms, published values and finite differences."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import scgray
from scgray.engine.engine import Engine
from scgray.engine.equilibrium import solve_by_ild, solve_system_optimum
from scgray.engine.follower import solve_equilibrium
from scgray.engine.sensitivity import equilibrium_sensitivity
from scgray.engine.shard import Kernels, LocalShards
from scgray.methods.evaluation import evaluate
from scgray.model.objective import Objective, controls_of
from tests.networks import central_difference, two_roads
from tests.studies import PERIODS, STUDIES, linear_hearn, study


def test_two_roads_in_closed_form():
    """Both roads are used, so at cost u they carry (u − 1 − toll) / 0.3 and (u − 2) / 0.1."""
    problem, toll, before = two_roads(network={"elasticity": -0.7}), 0.5, 2.5

    def trips(cost):
        return 10 * np.exp(-0.7 * (cost / before - 1))

    cost = brentq(lambda u: (u - 1 - toll) / 0.3 + (u - 2) / 0.1 - trips(u), 2, 5, xtol=1e-14)
    flow = np.array([(cost - 1 - toll) / 0.3, (cost - 2) / 0.1])
    made = np.linspace(trips(cost), 10, 20001)
    forgone = np.trapezoid(before * (1 - np.log(made / 10) / 0.7), made)
    found = evaluate(Engine(problem), Objective(problem), np.array([toll]), 1e-12)
    assert found.flow[0] == pytest.approx(flow, rel=1e-9)
    assert found.traffic.trips.item() == pytest.approx(trips(cost), rel=1e-9)
    assert found.traffic.forgone.item() == pytest.approx(forgone, rel=1e-8)
    assert found.objective == pytest.approx(flow @ [cost - toll, cost] + forgone, rel=1e-9)


@pytest.mark.parametrize("elasticity", [-0.1, -1.0, -8.0])
def test_the_files_trips_are_those_with_nothing_decided_and_a_toll_converges(elasticity):
    problem = scgray.load("hearn-toll-3", network={"elasticity": elasticity})
    engine, objective = Engine(problem), Objective(problem)
    assert evaluate(engine, objective, np.zeros(3), 1e-10).objective == pytest.approx(2455.870, abs=1e-3)
    assert engine.elastic.trips == pytest.approx(problem.trips, rel=1e-7)
    assert evaluate(engine, objective, np.full(3, 6.0), 1e-10).gap <= 1e-10
    assert engine.elastic.trips.sum() < 0.999 * problem.trips.sum()


def test_the_gap_counts_the_error_of_the_trips():
    problem = two_roads(network={"elasticity": -0.7})
    engine, controls = Engine(problem), controls_of(problem)
    flow = solve_equilibrium(engine, controls, 1e-12).flow
    dearer = engine.costs.cost(flow, controls) * 2  # the routes still tie
    assert engine.search(flow, dearer) == pytest.approx(1 - np.exp(-0.7), rel=1e-6)


def test_hearns_published_values(scenario):
    problem = linear_hearn(scenario)
    engine, objective = Engine(problem), Objective(problem)
    zero = np.zeros(problem.leader.size)
    assert evaluate(engine, objective, zero, 1e-10).objective == pytest.approx(1603.715, abs=1e-3)
    assert engine.elastic.trips.sum() == pytest.approx(60.752, abs=1e-3)
    best = solve_system_optimum(engine, controls_of(problem), 1e-10).traffic
    assert objective.value(best, zero) == pytest.approx(1460.716, abs=1e-3)
    assert engine.elastic.trips.sum() == pytest.approx(57.411, abs=1e-3)


def test_sioux_falls_reference_values(scenario):
    problem = scgray.load(scenario("sioux-falls-toll").with_name("sioux-falls-elastic.toml"))
    engine, objective = Engine(problem), Objective(problem)
    zero = np.zeros(problem.leader.size)
    assert evaluate(engine, objective, zero, 1e-9).objective == pytest.approx(7480225.3, rel=1e-6)
    assert evaluate(engine, objective, zero + 5, 1e-9).objective == pytest.approx(7130983.2, rel=1e-6)
    assert engine.elastic.trips.sum() == pytest.approx(353393, abs=1)
    best = solve_system_optimum(engine, controls_of(problem), 1e-9).traffic
    assert objective.value(best, zero) == pytest.approx(6013199.9, rel=1e-6)
    assert engine.elastic.trips.sum() == pytest.approx(302824, abs=1)


def test_a_toll_can_price_every_trip_out():
    demand = pd.DataFrame({"origin": ["A"], "destination": ["B"], "trips": [10.0], "slope": [2.0]})
    problem = two_roads(
        network={"demand": demand, "demand_function": "linear"},
        leader={"candidates": pd.DataFrame({"link": [1, 2]})},
    )
    engine, objective = Engine(problem), Objective(problem)
    empty = evaluate(engine, objective, np.full(2, 9.0), 1e-10)
    assert (empty.objective, empty.gap) == (pytest.approx(25.0), 0.0)
    # With one road open, x = 10 − 2 (1 + 0.3 x).
    assert evaluate(engine, objective, np.array([0.0, 9.0]), 1e-10).flow[0, 0] == pytest.approx(5.0)


@pytest.mark.parametrize(
    ("name", "kernels"),
    [*product(STUDIES, ["exact", "numba"]), ("elastic", "torch"), ("elastic", "reference")],
)
def test_gradients_match_finite_differences(name, kernels):
    problem, exact = study(name), kernels == "exact"
    engine = Engine(problem, LocalShards(problem, Kernels("numba" if exact else kernels)))
    objective = Objective(problem)
    decision = np.random.default_rng(1).uniform(0.5, 1.5, problem.leader.size)
    expected = central_difference(lambda z: evaluate(engine, objective, z, 1e-13).objective, decision, 1e-4)
    flow = evaluate(engine, objective, decision, 1e-13).flow
    by_traffic, by_decision = objective.partials(engine.traffic(flow), decision)
    horizon = 400 if kernels in ("torch", "reference") else None
    found = equilibrium_sensitivity(engine, objective.controls(decision), flow, by_traffic, exact, horizon)
    assert by_decision + objective.pull_back(found.controls) == pytest.approx(expected, rel=1e-4, abs=1e-4)


def test_ild_reaches_the_same_equilibria():
    problem = study("elastic")
    batch = [controls_of(problem, np.full(3, toll)) for toll in (1.0, 4.0)]
    for controls, found in zip(batch, solve_by_ild(Engine(problem), batch, 1e-7), strict=True):
        assert found.flow == pytest.approx(solve_equilibrium(Engine(problem), controls, 1e-10).flow, abs=0.01)


def test_a_snapshot_carries_the_trips():
    problem = study("elastic")
    engine, other = Engine(problem), Engine(problem)
    solve_equilibrium(engine, controls_of(problem, np.full(3, 4.0)), 1e-9)
    other.restore(engine.snapshot())
    assert np.array_equal(other.bundles().link_flow(), engine.bundles().link_flow())


@pytest.mark.parametrize("network", [{}, {"elasticity": -0.4}])
def test_periods_add_up_by_their_weights(network):
    decision = np.array([1.0, 2.0, 3.0])

    def objective_of(**keys):
        problem = scgray.load("hearn-toll-3", **keys)
        return evaluate(Engine(problem), Objective(problem), decision, 1e-12).objective

    alone = [
        keys["weight"]
        * objective_of(network=network | {key: keys[key] for key in keys.keys() - {"name", "weight"}})
        for keys in PERIODS
    ]
    assert objective_of(network=network, periods=PERIODS) == pytest.approx(sum(alone), rel=1e-8)
