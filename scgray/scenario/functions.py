"""Users' own delay and objective functions, tried once before a search relies on their gradients."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from scgray.io.findings import Findings
from scgray.model import custom
from scgray.model.arrays import Floats
from scgray.model.costs import LinkCosts, base_controls
from scgray.model.errors import InputError
from scgray.model.objective import user_functions
from scgray.model.problem import Problem
from scgray.model.terms.term import Situation

_LOADS = (0.8, 0.05)  # of capacity. A function need not be defined at both.
_STEP = 1e-3  # of each input, for a central difference
_ROUNDING = 1e-6  # of the value; the function may work in single precision
_MISMATCH = 0.2


def check_functions(problem: Problem, findings: Findings) -> None:
    """At made-up flows. What fails only at real ones is reported when a search meets it, by `model.custom`."""
    leader = problem.leader
    if leader is None:
        return
    costs, controls = LinkCosts.of(problem), base_controls(problem)
    random = np.random.default_rng(0)
    most = np.minimum(controls.capacity, problem.trips.sum()) / costs.pce.sum()
    flows = [load * most * random.uniform(0.5, 1, controls.toll.shape) for load in _LOADS]
    if callable(problem.delay):
        samples = [
            {"flow": flow, "capacity": controls.capacity, "free_flow_time": controls.free_flow_time}
            for flow in flows
        ]
        _check(problem.delay, "delay", samples, controls.capacity.shape, findings)
    if leader.custom_objective is not None:
        lower, upper = leader.feasible.lower, leader.feasible.upper
        room = np.minimum(upper - lower, 1.0) * random.uniform(0.5, 1, leader.size)
        traffic = problem.with_listed_trips(flows[0])
        situations = [
            Situation(
                traffic._replace(flow=flow, forgone=load * traffic.trips),
                lower + load * room,
                controls,
                controls.free_flow_time * (1 + load),
            )
            for flow, load in zip(flows, _LOADS, strict=True)
        ]
        for term in user_functions(problem):
            _check(term.call, "objective", [*map(term.inputs, situations)], (), findings)
        if problem.is_elastic and not {"trips", "forgone"} & set(term.asked):
            findings.warn(
                f"{custom.describe(term.function, 'objective')} takes neither `trips` nor `forgone`, so a trip "
                "that is priced off the roads may cost it nothing. Add an argument `forgone`, and add its sum."
            )


def _check(
    function: Callable[..., Any],
    role: str,
    samples: Sequence[dict[str, Floats]],
    shape: tuple[int, ...],
    findings: Findings,
) -> None:
    name, faults = custom.describe(function, role), []
    for sample in samples:
        try:
            _compare_slopes(function, role, sample, shape, findings)
        except InputError as error:
            faults.append(str(error))
        except Exception as error:
            faults.append(f"{name} fails on tensors that need gradients: {type(error).__name__}: {error}")
        else:
            return
    findings.error(faults[0])


def _compare_slopes(
    function: Callable[..., Any],
    role: str,
    sample: dict[str, Floats],
    shape: tuple[int, ...],
    findings: Findings,
) -> None:
    """Autograd against a central difference, along a random move of each argument."""
    name, inputs, random = custom.describe(function, role), list(sample.values()), np.random.default_rng(0)
    size = np.abs(custom.call(function, inputs, shape, role)).sum()
    gradients = custom.pull_back(function, inputs, np.ones(shape or 1), role)
    for index, argument in enumerate(sample):
        move = _STEP * inputs[index] * random.uniform(0.5, 1, inputs[index].shape)
        up, down = (
            custom.call(function, [*inputs[:index], inputs[index] + side, *inputs[index + 1 :]], shape, role)
            for side in (move, -move)
        )
        change, expected = float((up - down).sum()) / 2, float((gradients[index] * move).sum())
        if change != 0 and not gradients[index].any():
            findings.error(
                f"{name} is detached from autograd: it depends on {argument}, but has no gradient in it. "
                "Use torch operations throughout, with no .detach(), .item(), .numpy() or torch.tensor()."
            )
            return
        if abs(change - expected) > _MISMATCH * max(abs(change), abs(expected)) + _ROUNDING * size:
            findings.warn(
                f"{name} has a gradient in {argument} that does not match its values, which misleads the search. "
                "Part of it may be detached from autograd."
            )
    if not any(gradient.any() for gradient in gradients):
        findings.error(f"{name} has no gradient in any argument: it is constant, or detached from autograd.")
