import numpy as np
import pandas as pd
import pytest
import torch
from torch.autograd import forward_ad, functional

import scgray
from scgray.distributed.tasks import objective_at
from scgray.engine.engine import Engine
from scgray.model import custom
from scgray.torch import EquilibriumLayer
from tests.methods.variants import variant
from tests.networks import distinct_trucks, spillback, two_roads

INPUTS = ("toll", "capacity", "free_flow_time", "demand")


def inputs_of(layer):
    """Away from kinks: with uneven tolls, no route is on the verge of use."""
    classes = layer.pairs["class"].nunique()
    toll = torch.tensor(np.random.default_rng(0).uniform(0.1, 0.9, (classes, len(layer.links)))).squeeze(0)
    return [
        values.clone().requires_grad_()
        for values in (toll, layer.capacity, layer.free_flow_time, layer.demand)
    ]


@pytest.mark.parametrize(
    ("name", "gradient"),
    [
        ("toll bounds", "exact"),
        ("toll bounds", "unrolled"),
        ("conical capacity", "exact"),
        ("trucks", "exact"),
        ("trucks", "unrolled"),
    ],
)
def test_gradcheck(name, gradient):
    layer = EquilibriumLayer(
        distinct_trucks() if name == "trucks" else variant(name), gradient=gradient, gap=1e-14
    )
    assert torch.autograd.gradcheck(
        lambda *values: layer(**dict(zip(INPUTS, values, strict=True))), inputs_of(layer), eps=1e-5, atol=1e-5
    )


def test_gradcheck_through_a_custom_delay():
    layer = EquilibriumLayer(scgray.load("braess-capacity", network={"delay": spillback}), gap=1e-13)
    assert torch.autograd.gradcheck(
        lambda *values: layer(**dict(zip(INPUTS, values, strict=True))), inputs_of(layer), eps=1e-5, atol=1e-5
    )


def test_two_roads_in_closed_form():
    layer = EquilibriumLayer(two_roads())
    toll = torch.tensor([0.4, 0.0], requires_grad=True)
    flow = layer(toll=toll)
    flow[0].backward()

    assert flow.tolist() == pytest.approx([4, 6])  # x = (2 − toll) / 0.4
    assert toll.grad.tolist() == pytest.approx([-2.5, 2.5])


def test_leading_axes_broadcast_into_a_batch():
    layer = EquilibriumLayer("hearn-toll-3")
    demand = layer.demand * torch.tensor([0.5, 1.0, 1.5])[:, None]
    toll = torch.stack([0 * layer.capacity, 0.1 * layer.free_flow_time])[:, None]
    flow = layer(toll=toll, demand=demand)

    assert flow.shape == (2, 3, 18)
    np.testing.assert_allclose(flow[0, 1], scgray.assign("hearn-toll-3", gap=1e-12).flows["flow"], atol=1e-6)
    np.testing.assert_allclose(flow[1, 2], layer(toll=toll[1, 0], demand=demand[2]), atol=1e-6)


def test_a_pair_without_trips_still_has_a_gradient():
    layer = EquilibriumLayer(two_roads())
    demand = torch.zeros(1, dtype=torch.float64, requires_grad=True)
    layer(demand=demand)[0].backward()
    assert demand.grad.item() == pytest.approx(1)  # the first driver takes the quicker road


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"toll": torch.zeros(3)}, r"toll has shape \(3,\), but must end in \(2,\)"),
        ({"capacity": torch.zeros(2)}, "capacity must be finite and above 0"),
        ({"demand": torch.tensor([np.nan])}, "demand must be finite"),
    ],
)
def test_bad_tensors(values, message):
    with pytest.raises(scgray.InputError, match=message):
        EquilibriumLayer(two_roads())(**values)


def test_the_exact_gradient_needs_a_potential():
    with pytest.raises(scgray.InputError, match="unrolled"):
        EquilibriumLayer(variant("autonomy"), gradient="exact")


def test_a_pool_gives_the_same_flows_and_gradients_and_keeps_its_own_trips():
    def run(source):
        layer = EquilibriumLayer(source)
        demand = (layer.demand * torch.tensor([0.8, 1.0, 1.3])[:, None]).requires_grad_()
        flow = layer(demand=demand)
        (flow**2).sum().backward()
        return flow.detach(), demand.grad

    with scgray.Pool("hearn-toll-3", workers=2) as pool:
        for pooled, local in zip(run(pool), run("hearn-toll-3"), strict=True):
            np.testing.assert_allclose(pooled, local, rtol=1e-6, atol=1e-6)
        assert pool.objectives(np.zeros((4, 3))) == pytest.approx([2455.870] * 4, abs=1e-3)


def linear_roads(**network):
    """t = 1 + x and 2 + x, for three trips."""
    links = {"from": "A", "to": "B", "capacity": [1, 2], "time": [1, 2], "b": 1, "power": 1}
    demand = {"origin": ["A"], "destination": "B", "trips": 3.0}
    return {"links": pd.DataFrame(links), "demand": pd.DataFrame(demand), **network}


@pytest.mark.filterwarnings("ignore:.*torch.jit.script:DeprecationWarning")
def test_derivatives_other_than_the_first_in_reverse_raise():
    layer = EquilibriumLayer(scgray.load(network=linear_roads()))
    toll = torch.tensor([0.2, 0.1], dtype=torch.float64)

    def flow(toll):
        return layer(toll=toll)

    np.testing.assert_allclose(functional.jacobian(flow, toll, create_graph=True).detach()[0], [-0.5, 0.5])
    for derivative in (
        lambda: functional.jvp(flow, toll, toll),
        lambda: functional.hessian(lambda toll: flow(toll) @ toll, toll),
        lambda: functional.hessian(lambda toll: flow(toll)[0] + toll @ toll, toll),
        lambda: functional.hvp(lambda toll: flow(toll).square().sum(), toll, toll),
    ):
        with pytest.raises(NotImplementedError, match="cannot be differentiated"):
            derivative()
    with forward_ad.dual_level(), pytest.raises(NotImplementedError):
        flow(forward_ad.make_dual(toll, toll))


class Delay(torch.nn.Module):
    def __init__(self):
        super().__init__()
        self.b = torch.nn.Parameter(torch.tensor(1.0, dtype=torch.float64))

    def forward(self, flow, capacity, free_flow_time):
        return free_flow_time * (1 + self.b * flow.sum(0) / capacity)


@pytest.mark.parametrize("values_of_time", [(), (0.5, 3.0)])
def test_gradients_reach_a_trainable_delay(values_of_time):
    delay = Delay()
    classes = [{"name": f"c{value}", "share": 0.5, "value_of_time": value} for value in values_of_time]
    layer = EquilibriumLayer(
        scgray.load(network=linear_roads(delay=delay), classes=classes or None), gap=1e-12
    )
    flow = layer().reshape(-1, 2)  # the first road takes 1.5 + 1 / 2b
    time = delay(flow, layer.capacity, layer.free_flow_time)
    (10 * (flow[:, 0].sum() - 1.75) ** 2 + (time[0] - 2.9) ** 2).backward()
    assert delay.b.grad.item() == pytest.approx(-2.2, abs=1e-4)

    flow = layer()
    delay.b.data += 1
    with pytest.raises(scgray.InputError, match="has changed"):
        flow.sum().backward()


def two_stable_equilibria(flow, capacity, free_flow_time):
    return free_flow_time + flow.sum(0) + torch.tensor([3.0, 2.0]) * flow.sum(0).flip(0)


@pytest.mark.parametrize(
    ("network", "tolls"),
    [
        (linear_roads(delay=two_stable_equilibria), [0, 30, 0]),
        (linear_roads() | {"links": linear_roads()["links"].assign(b=0)}, [0, 1, 3, 1]),  # a tie at 1
    ],
)
def test_earlier_calls_do_not_choose_the_equilibrium(network, tolls):
    leader = {"kind": "toll", "candidates": pd.DataFrame({"link": [1]}), "upper": 50}
    problem = scgray.load(network=network, leader=leader)
    engine, layer = Engine(problem), EquilibriumLayer(problem)
    for toll in np.array(tolls, float):
        alone = scgray.assign(problem, decision=pd.DataFrame({"link": [1], "value": toll}))
        assert objective_at(engine, np.array([toll]), gap=1e-8) == pytest.approx(alone.objective, rel=1e-6)
        assert layer(toll=torch.tensor([toll, 0])).tolist() == pytest.approx(alone.flows["flow"], abs=1e-4)


def test_a_delay_functions_tensors_follow_its_arguments_to_their_device():
    """The meta device stands in for a GPU: it too refuses to mix with the CPU."""
    weights, scratch = torch.ones(2), torch.zeros(2)

    def delay(flow, capacity, free_flow_time):
        scratch[:] = torch.cat([flow[0, :1], weights[1:]])
        return two_stable_equilibria(flow * weights, capacity, free_flow_time) + scratch / capacity

    inputs = [torch.ones(shape, device="meta") for shape in ((1, 2), (2,), (2,))]
    assert custom.call(delay, inputs, (2,), "delay").is_meta
    assert all(gradient.is_meta for gradient in custom.pull_back(delay, inputs, inputs[1]))
