from dataclasses import replace

import numpy as np
import pytest
import torch

import scgray
from scgray.model.costs import LinkCosts, base_controls
from scgray.model.objective import Objective
from scgray.model.traffic import Traffic
from tests.networks import central_difference, spillback

CLASSES = [
    {"name": "cars", "share": 0.7, "value_of_time": 2, "automated": True},
    {"name": "trucks", "share": 0.3, "pce": 2.5, "distance_factor": 0.1},
]
COSTS = {
    "bpr": {},
    "conical": {"delay": "conical"},
    "autonomy": {"autonomy_gain": 0.8},
    "conical autonomy": {"delay": "conical", "autonomy_gain": 0.8},
    "custom": {"delay": spillback},
}
LEADERS = {
    "travel time": {},
    "revenue": {"objective": "revenue"},
    "mix by class": {"objective": "mix", "time_weight": 0.7, "revenue_weight": 0.2, "per_class": True},
    "quadratic": {"kind": "capacity", "investment_weight": 0.3},
    "linear": {"kind": "capacity", "investment": "linear"},
    "custom": {"kind": "capacity", "objective": lambda flow, time, z: (flow**2 * time).sum() + z.exp().sum()},
}


def some_flow():
    return np.random.default_rng(0).uniform(1, 12, (2, 18))


def assert_gradient(found, function, point):
    expected = central_difference(function, point)
    np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-7 * np.abs(expected).max())


@pytest.mark.parametrize("name", COSTS)
def test_cost_gradients_match_finite_differences(name):
    problem = scgray.load("hearn-toll-3", network=COSTS[name], classes=CLASSES)
    costs, controls, flow = LinkCosts.of(problem), base_controls(problem), some_flow()
    weight = np.random.default_rng(1).normal(size=flow.shape)
    by_flow, by_controls = costs.pull_back(flow, controls, weight)

    assert_gradient(by_flow, lambda x: (weight * costs.cost(x, controls)).sum(), flow)
    for field, found in by_controls._asdict().items():

        def weighted_cost(values, field=field):
            return (weight * costs.cost(flow, controls._replace(**{field: values}))).sum()

        assert_gradient(found, weighted_cost, getattr(controls, field))


@pytest.mark.parametrize("costs", COSTS)
@pytest.mark.parametrize("leader", LEADERS)
def test_objective_partials_match_finite_differences(leader, costs):
    objective = Objective(
        scgray.load("hearn-toll-3", network=COSTS[costs], leader=LEADERS[leader], classes=CLASSES)
    )
    flow, decision = some_flow(), np.linspace(0.5, 2, objective.leader.size)
    (by_flow, *_), by_decision = objective.partials(Traffic(flow), decision)

    assert_gradient(by_flow, lambda x: objective.value(Traffic(x), decision), flow)
    np.testing.assert_allclose(
        by_decision,
        central_difference(lambda z: objective.value(Traffic(flow), z), decision),
        rtol=1e-5,
        atol=1e-6,
    )


@pytest.mark.parametrize("name", ["bpr", "conical"])
def test_beckmann_is_the_potential_of_the_costs(name):
    problem = scgray.load("hearn-toll-3", network=COSTS[name], classes=CLASSES)
    costs, controls, flow = LinkCosts.of(problem), base_controls(problem), some_flow()

    assert costs.beckmann(Traffic(0 * flow), controls) == pytest.approx(0, abs=1e-9)
    assert_gradient(
        costs.pce * costs.cost(flow, controls), lambda x: costs.beckmann(Traffic(x), controls), flow
    )
    assert_gradient(
        costs.beckmann_gradient(flow, controls).capacity,
        lambda capacity: costs.beckmann(Traffic(flow), controls._replace(capacity=capacity)),
        controls.capacity,
    )


def test_conical_time_is_free_flow_when_empty_and_double_at_capacity():
    problem = scgray.load("hearn-toll-3", network=COSTS["conical"])
    costs, controls = LinkCosts.of(problem), base_controls(problem)

    np.testing.assert_allclose(costs.time(np.zeros((1, 18)), controls), controls.free_flow_time)
    np.testing.assert_allclose(costs.time(controls.capacity[None], controls), 2 * controls.free_flow_time)


def test_mixed_autonomy_is_the_papers_formula_and_safe_at_zero_flow():
    classes = [{"name": "automated", "share": 0.5, "automated": True}, {"name": "driven", "share": 0.5}]
    problem = scgray.load("hearn-toll-3", network={"autonomy_gain": 1.5}, classes=classes)
    costs, controls, flow = LinkCosts.of(problem), base_controls(problem), some_flow()
    capacity = (1 + 1.5 * (flow[0] / flow.sum(0)) ** 2) * controls.capacity
    expected = controls.free_flow_time * (1 + 0.15 * (flow.sum(0) / capacity) ** 4)
    np.testing.assert_allclose(costs.time(flow, controls), expected)

    empty = torch.zeros(2, 18, dtype=torch.float64, requires_grad=True)
    costs.converted(torch.tensor).time(empty, type(controls)(*map(torch.tensor, controls))).sum().backward()
    assert torch.isfinite(empty.grad).all()
    assert np.isfinite(costs.pull_back(0 * flow, controls, flow)[0]).all()

    plain = LinkCosts.of(scgray.load("hearn-toll-3", classes=classes))
    np.testing.assert_allclose(
        replace(costs, autonomy_gain=1e-300).time(flow, controls), plain.time(flow, controls)
    )


def test_a_function_of_the_wrong_shape_is_bad_input():
    problem = scgray.load("hearn-toll-3", network={"delay": lambda flow, capacity, time: time.sum()})
    with pytest.raises(scgray.InputError, match=r"delay function must return a tensor of shape \(18,\)"):
        scgray.assign(problem)
