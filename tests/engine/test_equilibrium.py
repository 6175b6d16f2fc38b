import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import scgray
from scgray.engine.engine import Engine
from scgray.engine.equilibrium import solve_by_igp, solve_by_ild, solve_system_optimum
from scgray.engine.warm_up import load_kernels
from scgray.model.costs import base_controls
from scgray.model.objective import Objective
from scgray.model.traffic import Traffic
from tests.networks import dijkstra_costs, random_problem, two_roads

# Published with the networks by the Transportation Networks for Research Core Team. Those of Anaheim, Berlin
# and Austin are from an independent prototype.
BECKMANN = {
    "sioux-falls": 4231335.28711,
    "sioux-falls-gmns": 4231335.28711,
    "anaheim": 1286032.1711,
    "barcelona": 1265654.92203,
    "winnipeg": 827911.49463,
    "chicago-sketch": 17313018.73875,
    "berlin-center": 20817213.199,
}


@pytest.mark.parametrize("name", BECKMANN)
def test_published_beckmann_objectives(scenario, name):
    result = scgray.assign(scenario(name), gap=1e-10)
    assert result.status == "converged"
    assert result.summary["beckmann"] == pytest.approx(BECKMANN[name], rel=1e-9)


@pytest.mark.slow
def test_austin(scenario):
    result = scgray.assign(scenario("austin"), gap=1e-10)
    assert result.status == "converged"
    assert result.summary["beckmann"] == pytest.approx(12950559.6, rel=1e-6)  # known to a gap of 1e-6


def true_gap(problem, flow, cost):
    demand = problem.classes[0].demand
    return 1 - demand.trips @ dijkstra_costs(problem.network, demand, cost[0]) / (flow * cost).sum()


@given(st.integers(0, 10**6), st.booleans())
def test_random_networks_reach_the_gap_and_conserve_flow(seed, optimal):
    problem = random_problem(seed)
    engine, controls = Engine(problem), base_controls(problem)
    (flow, *_), gap, _ = solve_by_igp(engine, controls, 1e-10, marginal=float(optimal))
    cost = engine.costs.cost(flow, controls) + optimal * engine.costs.external_time(flow, controls)

    assert gap <= 1e-10
    assert true_gap(problem, flow, cost) == pytest.approx(gap, abs=1e-13)
    network, demand, nodes = problem.network, problem.classes[0].demand, problem.network.node_count
    leaving = np.bincount(network.tail, flow[0], nodes) - np.bincount(network.head, flow[0], nodes)
    starting = np.bincount(demand.origin, demand.trips, nodes) - np.bincount(
        demand.destination, demand.trips, nodes
    )
    np.testing.assert_allclose(leaving, starting, atol=1e-9)


def test_two_roads_in_closed_form():
    # 1 + 0.3x = 2 + 0.1(10 − x) for drivers, and with doubled slopes for the system optimum.
    assert scgray.assign(two_roads()).flows["flow"].tolist() == pytest.approx([5, 5])
    assert scgray.assign(two_roads(), system_optimum=True).flows["flow"].tolist() == pytest.approx(
        [3.75, 6.25]
    )


def test_the_conical_system_optimum_equalises_marginal_times():
    problem = scgray.load("hearn-toll-3", network={"delay": "conical"})
    engine, controls = Engine(problem), base_controls(problem)
    flow = solve_system_optimum(engine, controls, 1e-11).flow
    marginal = engine.costs.cost(flow, controls) + engine.costs.external_time(flow, controls)
    assert true_gap(problem, flow, marginal) < 1e-10


@pytest.mark.parametrize("seed", range(4))
def test_a_batch_by_ild_agrees_with_igp(seed):
    problem = random_problem(seed)
    objective = Objective(problem)
    decisions = np.random.default_rng(seed).uniform(0, 1, (3, 4))
    batch = [objective.controls(decision) for decision in decisions]
    for controls, found in zip(batch, solve_by_ild(Engine(problem), batch, 1e-7), strict=True):
        exact = solve_by_igp(Engine(problem), controls, 1e-11).flow
        assert found.gap <= 1e-7
        assert objective.costs.beckmann(found.traffic, controls) == pytest.approx(
            objective.costs.beckmann(Traffic(exact), controls), rel=2e-7
        )


def test_a_warm_start_takes_fewer_rounds_to_the_same_flows():
    problem = scgray.demo_city(links=400, od_pairs=1500)
    engine, objective = Engine(problem), Objective(problem)
    tolls = np.full(objective.leader.size, 0.3)
    solve_by_igp(engine, objective.controls(tolls), 1e-11)
    warm, cold = (solve_by_igp(e, objective.controls(1.01 * tolls), 1e-11) for e in (engine, Engine(problem)))

    assert warm.rounds < cold.rounds
    assert objective.value(warm.traffic, tolls) == pytest.approx(
        objective.value(cold.traffic, tolls), rel=1e-8
    )


@pytest.mark.parametrize("marginal", [0.0, 1.0])
@pytest.mark.parametrize("network", [{}, {"elasticity": -0.5}])
def test_a_start_from_a_sample_ends_at_the_same_flows(monkeypatch, network, marginal):
    classes = [{"name": "cars", "share": 0.8}, {"name": "vans", "share": 0.2, "value_of_time": 2.7}]
    problem = scgray.load(scgray.demo_city(links=400, od_pairs=1500), network=network, classes=classes)
    objective, engine, gaps = Objective(problem), Engine(problem), []
    controls = objective.controls(np.full(objective.leader.size, 0.3))
    plain = solve_by_igp(Engine(problem), controls, 1e-11, marginal)
    monkeypatch.setattr(Engine, "is_regional", True)
    engine.on_round = gaps.append
    found = solve_by_igp(engine, controls, 1e-11, marginal)

    assert len(gaps) == found.rounds
    roads = problem.network.congestible
    np.testing.assert_allclose(
        found.flow.sum(0)[roads], plain.flow.sum(0)[roads], atol=1e-4 * plain.flow.max()
    )


@pytest.mark.parametrize(("toll", "starts_again"), [(0.001, False), (30.0, True)])
def test_a_large_problem_gives_up_a_warm_start_that_is_far_off(monkeypatch, toll, starts_again):
    problem = scgray.demo_city(links=400, od_pairs=1500)
    objective, engine = Objective(problem), Engine(problem)
    controls = objective.controls(np.full(objective.leader.size, toll))
    monkeypatch.setattr(Engine, "is_regional", True)
    cold = solve_by_igp(Engine(problem), controls, 1e-11)
    solve_by_igp(engine, base_controls(problem), 1e-11)
    found = solve_by_igp(engine, controls, 1e-11)

    assert np.array_equal(found.flow, cold.flow) == starts_again
    assert found.gap <= 1e-11


def test_trusting_the_last_round_spares_its_search_and_little_else():
    problem = scgray.demo_city(links=400, od_pairs=1500)
    controls, engine, searches = base_controls(problem), Engine(problem), []
    engine.on_round = searches.append
    with engine.trusting(1000.0):
        rough = solve_by_igp(engine, controls, 1e-6)

    assert len(searches) == rough.rounds - 1
    assert engine.search(rough.flow, engine.costs.cost(rough.flow, controls)) < rough.gap <= 1e-3
    assert solve_by_igp(engine, controls, 1e-10).gap <= 1e-10


def test_only_a_sample_gets_routes_and_it_carries_all_the_trips():
    problem = scgray.demo_city(links=400, od_pairs=1500)
    engine, cost = Engine(problem), problem.network.free_flow_time[None]
    with engine.sampled(5.0):
        engine.ensure_routes(cost)
        routes, sampled = engine.route_count(), engine.bundles().link_flow()
    engine.ensure_routes(cost)

    assert 0 < routes <= problem.pair_count / 5 + 1
    assert engine.route_count() == problem.pair_count
    assert sampled @ cost[0] == pytest.approx(engine.bundles().link_flow() @ cost[0], rel=0.1)


@pytest.mark.parametrize("network", [{}, {"elasticity": -0.5}])
def test_loading_the_kernels_changes_no_result(network):
    loaded, fresh = (Engine(scgray.load("hearn-toll-3", network=network)) for _ in range(2))
    controls = Objective(loaded.problem).controls(np.ones(3))
    load_kernels(loaded, controls)
    np.testing.assert_array_equal(*(solve_by_igp(engine, controls, 1e-9).flow for engine in (loaded, fresh)))


def test_a_gap_below_rounding_ends():
    result = scgray.assign(random_problem(0), gap=1e-30)
    assert result.relative_gap < 1e-13
    assert result.iterations < 100
