import numpy as np
import pytest
import torch

import scgray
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
