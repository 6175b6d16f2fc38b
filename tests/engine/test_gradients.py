from dataclasses import replace
from functools import partial

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import scgray
from scgray.engine.engine import Engine
from scgray.engine.follower import solve_equilibrium
from scgray.engine.ild import dynamic as ild
from scgray.engine.ild.dynamic import Unrolling
from scgray.engine.sensitivity import equilibrium_sensitivity
from scgray.engine.shard import Kernels, LocalShards
from scgray.methods.evaluation import evaluate
from scgray.model.objective import Objective
from scgray.model.traffic import Traffic
from tests.methods.variants import VARIANTS, variant
from tests.networks import central_difference, distinct_trucks, random_problem, spillback

WITH_A_GRADIENT = {name: partial(variant, name) for name in VARIANTS} | {
    "trucks": distinct_trucks,
    "capacity for trucks": partial(distinct_trucks, kind="capacity"),
    "custom": lambda: scgray.load("hearn-toll-3", network={"delay": spillback}),
}


def equal_shares(problem):
    """An equilibrium's routes at equal shares, with controls and a stable step."""
    engine, objective = Engine(problem), Objective(problem)
    controls = objective.controls(np.linspace(0.1, 0.5, objective.leader.size))
    solve_equilibrium(engine, controls, 1e-4)
    engine.mix_shares(1.0)
    guess = np.random.default_rng(0).normal(size=controls.toll.shape)
    return engine.snapshot(), controls, min(0.3 / (engine.stiffness(controls, guess, 30)[0] + 1e-300), 0.5)


def one_pass(problem, name, routes, controls, step, steps=25):
    engine = Engine(problem, LocalShards(problem, Kernels(name)))
    engine.restore(routes)
    unrolled = engine.forward(controls, Unrolling(step, steps, steps))
    found = engine.reverse(Traffic(np.cos(np.arange(unrolled.flow.size)).reshape(unrolled.flow.shape)))
    return [
        unrolled.flow,
        1 + unrolled.gap,
        engine.snapshot().share,
        *found.controls,
        *found.early,
        found.route_cost,
    ]


def assert_engines_agree(problem, steps=25):
    start = *equal_shares(problem), steps
    expected = one_pass(problem, "reference", *start)
    for name in ("numba", "torch"):
        for found, wanted in zip(one_pass(problem, name, *start), expected, strict=True):
            np.testing.assert_allclose(found, wanted, rtol=0, atol=1e-9 * max(np.abs(wanted).max(), 1e-3))


@settings(max_examples=15)
@given(st.integers(0, 10**6))
def test_engines_agree_on_random_networks(seed):
    assert_engines_agree(random_problem(seed))


@pytest.mark.parametrize("name", ["per-class tolls", "trucks", "conical capacity", "autonomy"])
def test_engines_agree_on_every_kind_of_cost(name):
    assert_engines_agree(variant(name))


@pytest.mark.parametrize("name", ["trucks", "conical capacity", "autonomy"])
def test_engines_agree_with_a_preload(name):
    problem = variant(name)
    network = problem.network
    preload = np.linspace(0, 0.8, network.link_count) * network.capacity
    assert_engines_agree(replace(problem, network=replace(network, preload=preload)))


@pytest.mark.parametrize("steps", [0, 1, 2, 10, 11, 40])
def test_engines_agree_wherever_a_pass_ends_in_a_block(steps):
    assert_engines_agree(distinct_trucks(), steps)


def test_engines_agree_on_a_custom_delay():
    assert_engines_agree(scgray.load("hearn-toll-3", network={"delay": spillback}))


def test_engines_agree_where_no_pair_has_a_choice():
    assert_engines_agree(scgray.load("hearn-toll-3", network={"demand_scale": 1e-3}))


def test_engines_agree_on_threads_and_the_thread_count_changes_nothing():
    problem = scgray.load("demo-city", network={"demand_scale": 1.8})
    start = equal_shares(problem)
    engine = Engine(problem)
    engine.restore(start[0])
    assert len(engine.bundles().entry_link) > 12_000  # more than one chunk
    assert_engines_agree(problem)

    threads, threaded = numba.get_num_threads(), one_pass(problem, "numba", *start)
    numba.set_num_threads(1)
    try:
        for alone, together in zip(one_pass(problem, "numba", *start), threaded, strict=True):
            np.testing.assert_array_equal(alone, together)
    finally:
        numba.set_num_threads(threads)


@pytest.mark.parametrize("name", ["numba", "torch"])
def test_a_full_tape_changes_nothing(monkeypatch, name):
    problem = random_problem(2)
    start = equal_shares(problem)
    taped = one_pass(problem, name, *start)
    monkeypatch.setattr(ild, "SHARE_TAPE_BYTES", 1000)
    for recomputed, expected in zip(one_pass(problem, name, *start), taped, strict=True):
        np.testing.assert_array_equal(recomputed, expected)


@pytest.mark.parametrize("name", ["numba", "torch", "reference"])
def test_a_pass_can_be_reversed_again_even_after_the_trips_change(name):
    problem = distinct_trucks()
    routes, controls, step = equal_shares(problem)
    engine = Engine(problem, LocalShards(problem, Kernels(name)))
    engine.restore(routes)
    flow = engine.forward(controls, Unrolling(step, 13, 13)).flow
    first = engine.reverse(Traffic(flow))
    engine.set_trips(2 * problem.trips)
    engine.reverse(Traffic(np.ones_like(flow)))
    again = engine.reverse(Traffic(flow))
    np.testing.assert_array_equal(again.controls.toll, first.controls.toll)
    np.testing.assert_array_equal(again.route_cost, first.route_cost)


@pytest.mark.parametrize("exact", [True, False], ids=["exact", "unrolled"])
@pytest.mark.parametrize("name", WITH_A_GRADIENT)
def test_gradients_match_finite_differences_of_the_true_objective(name, exact):
    problem = WITH_A_GRADIENT[name]()
    if exact and not problem.has_potential:
        with pytest.raises(scgray.InputError, match="potential"):
            scgray.solve(problem, method="adjoint")
        return
    objective = Objective(problem)
    decision = np.linspace(0.35, 0.9, objective.leader.size)

    def at(z):
        engine = Engine(problem)
        return engine, evaluate(engine, objective, z, 1e-13)

    engine, found = at(decision)
    by_traffic, by_decision = objective.partials(found.traffic, decision)
    sensitivity = equilibrium_sensitivity(engine, objective.controls(decision), found.flow, by_traffic, exact)
    expected = central_difference(lambda z: at(z)[1].objective, decision, 1e-4)
    np.testing.assert_allclose(
        by_decision + objective.pull_back(sensitivity.controls), expected, atol=1e-4 * np.abs(expected).max()
    )
