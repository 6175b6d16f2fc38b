"""A region's sweeps and gradients, which leave the bundles in their shards, on problems small enough to check."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import scgray
from scgray.engine.engine import Engine
from scgray.engine.equilibrium import solve_by_igp
from scgray.engine.shard import Kernels, Shard
from scgray.methods.evaluation import evaluate, true_gradient
from scgray.model.costs import base_controls
from scgray.model.objective import Objective
from scgray.routes.bundles import join_bundles
from tests.engine.test_equilibrium import BECKMANN, true_gap
from tests.networks import central_difference, random_problem, two_roads

CARS_AND_TRUCKS = [
    {"name": "cars", "share": 0.8},
    {"name": "trucks", "share": 0.2, "pce": 2, "value_of_time": 2.7},
]


class ShardsInTurn:
    kernels, gathered = Kernels(), None

    def __init__(self, problem, count):
        self.all = [Shard(problem, self.kernels, index, count) for index in range(count)]

    def __len__(self):
        return len(self.all)

    def call(self, method, *arguments):
        assert method != Shard.bundles
        return [method(shard, *arguments) for shard in self.all]

    def defer(self, method, *arguments):
        return self.call(method, *arguments).copy


class Regional(Engine):
    is_regional = True

    def __init__(self, problem, shards):
        super().__init__(problem, ShardsInTurn(problem, shards))


def city(**keys):
    return scgray.load(scgray.demo_city(links=400, od_pairs=1500), **keys)


@given(st.integers(0, 10**6), st.booleans(), st.sampled_from([1, 2, 5, 20]))
def test_random_networks_reach_the_gap_with_the_flow_that_the_shards_hold(seed, optimal, shards):
    problem = random_problem(seed)
    engine, controls = Regional(problem, shards), base_controls(problem)
    (flow, *_), gap, _ = solve_by_igp(engine, controls, 1e-10, marginal=float(optimal))
    cost = engine.costs.cost(flow, controls) + optimal * engine.costs.external_time(flow, controls)

    assert gap <= 1e-10
    assert true_gap(problem, flow, cost) == pytest.approx(gap, abs=1e-13)
    held = join_bundles([shard.bundles() for shard in engine.shards.all])
    np.testing.assert_allclose(held.link_flow(), flow.ravel(), atol=1e-10)


def test_two_roads_in_closed_form_with_a_shard_that_owns_nothing():
    problem = two_roads()
    assert solve_by_igp(Regional(problem, 2), base_controls(problem), 1e-12).flow[0] == pytest.approx([5, 5])


@pytest.mark.parametrize("name", ["sioux-falls", "barcelona", "winnipeg"])
def test_published_beckmann_objectives(scenario, name):
    problem = scgray.load(scenario(name))
    engine, controls = Regional(problem, 4), base_controls(problem)
    flow = solve_by_igp(engine, controls, 1e-10).flow
    assert engine.costs.beckmann(engine.traffic(flow), controls) == pytest.approx(BECKMANN[name], rel=1e-9)


@pytest.mark.parametrize(
    "keys",
    [{}, {"classes": CARS_AND_TRUCKS}, {"network": {"elasticity": -0.5}}, {"network": {"delay": "conical"}}],
    ids=["plain", "classes", "elastic", "conical"],
)
def test_the_gradient_is_that_of_finite_differences_on_one_engine(keys):
    problem = city(**keys)
    plain, engine, objective = Engine(problem), Regional(problem, 3), Objective(problem)
    tolls, direction = np.random.default_rng(0).uniform(0.1, 0.4, (2, objective.leader.size))
    found = evaluate(engine, objective, tolls, 1e-13)
    slope = central_difference(
        lambda step: evaluate(plain, objective, tolls + step * direction, 1e-13).objective, np.zeros(1), 1e-4
    )

    assert found.objective == pytest.approx(evaluate(plain, objective, tolls, 1e-13).objective, rel=1e-8)
    assert true_gradient(engine, objective, found) @ direction == pytest.approx(slope[0], rel=1e-3)


@pytest.mark.parametrize("marginal", [0.0, 1.0])
@pytest.mark.parametrize("delay", ["bpr", "conical"])
def test_every_shard_sees_the_true_costs_on_its_slice_of_preloaded_links(delay, marginal):
    problem = city(network={"delay": delay})
    problem = replace(problem, network=replace(problem.network, preload=0.3 * problem.network.capacity))
    engine, controls = Regional(problem, 3), base_controls(problem)
    flow = solve_by_igp(engine, controls, 1e-2, marginal).flow
    cost = engine.costs.cost(flow, controls) + marginal * engine.costs.external_time(flow, controls)

    for listed in engine.shards.call(Shard.sweep, flow, 3.0):
        assert listed.spent == pytest.approx((flow * cost).sum(), rel=1e-12)


def test_a_shortlist_is_short_and_carries_the_flow_of_the_rest():
    problem = city()
    engine, controls = Regional(problem, 1), base_controls(problem)
    flow, (shard,) = solve_by_igp(engine, controls, 1e-3).flow, engine.shards.all
    listed = shard.sweep(flow, 3.0).bundles

    assert 0 < len(listed.entry_link) <= len(shard.bundles().entry_link) / 2
    np.testing.assert_allclose(listed.link_flow(), shard.bundles().link_flow(), rtol=1e-12)
