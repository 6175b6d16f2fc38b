import pytest
import torch

import scgray
from tests.networks import spillback


def detached(flow, time, decision):
    return (flow * time).sum().detach()


def through_item(flow, time, decision):
    return torch.tensor((flow * time).sum().item()) + decision.sum()


def through_numpy(flow, time, decision):
    return torch.tensor((flow.numpy() * time.numpy()).sum())


def not_a_number(flow, time, decision):
    return (-(flow * time).sum()).log()


def steep_at_zero(flow, time, decision):
    return (flow * time).sum() + decision.sqrt().sum()


def entropy(flow, time, decision):
    return (flow * time).sum() + (flow * flow.log()).sum()


def detached_delay(flow, capacity, free_flow_time):
    return spillback(flow.detach(), capacity, free_flow_time)


def hidden_nan(flow, capacity, free_flow_time):
    volume = flow.sum(0)
    return spillback(flow, capacity, free_flow_time) + torch.where(volume < 0, (-1 - volume).sqrt(), 0.0)


@pytest.mark.parametrize(
    ("objective", "cause"),
    [
        (detached, "is detached from autograd"),
        (through_item, "is detached from autograd: it depends on flow"),
        (through_numpy, "fails on tensors that need gradients"),
        (not_a_number, "gives NaN"),
        (steep_at_zero, "has a gradient that is NaN or infinite"),
        (entropy, "gives NaN"),
    ],
)
def test_a_faulty_objective_is_named(objective, cause):
    with pytest.raises(scgray.InputError, match=f"objective function {objective.__name__} {cause}"):
        scgray.solve(scgray.load("hearn-toll-3", leader={"objective": objective}))


@pytest.mark.parametrize(
    ("delay", "cause"), [(detached_delay, "is detached"), (hidden_nan, "has a gradient that is NaN")]
)
def test_a_faulty_delay_is_named_but_can_be_assigned(delay, cause):
    problem = scgray.load("hearn-toll-3", network={"delay": delay})
    assert f"delay function {delay.__name__} {cause}" in scgray.check(problem).errors[0]
    assert scgray.assign(problem, gap=1e-3).objective > 0


@pytest.mark.parametrize(
    "objective",
    [
        lambda flow, time, decision: flow[0, 5],
        lambda flow, time, decision: (flow.float() * time.float()).sum(),
        lambda flow, time, decision: (flow * time).sum() + (decision - 1).abs().sum(),
        lambda flow, time, decision: time.max(),
    ],
)
def test_sound_functions_pass(objective):
    found = scgray.check("hearn-toll-3", network={"delay": spillback}, leader={"objective": objective})
    assert found.errors == found.warnings == []


def test_a_partly_detached_objective_is_doubted():
    found = scgray.check("hearn-toll-3", leader={"objective": lambda flow, *_: (flow * flow.detach()).sum()})
    assert "does not match its values" in found.warnings[0]
