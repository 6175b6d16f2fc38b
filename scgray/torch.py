"""A traffic equilibrium as a differentiable PyTorch layer."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from scgray.api.load import ScenarioLike, load
from scgray.api.pool import Pool
from scgray.engine.engine import Engine
from scgray.engine.sensitivity import Conditions, Settled, pull_back, settle
from scgray.methods.catalogue import Options, checked
from scgray.methods.evaluation import ILD_EXACT_GAP
from scgray.methods.method import needs_potential
from scgray.methods.pool import LocalPool
from scgray.model import custom
from scgray.model.arrays import Floats
from scgray.model.costs import Controls, LinkCosts
from scgray.model.errors import InputError, warn
from scgray.model.money import by_class
from scgray.model.objective import controls_of
from scgray.model.problem import Problem
from scgray.runs.compute import limited_threads
from scgray.scenario.leader.decision_table import link_columns

__all__ = ["EquilibriumLayer"]


class EquilibriumLayer(torch.nn.Module):
    """Maps tolls, capacities, free-flow times and demand to the link flows of the user equilibrium.

    `source` is a scenario, or a `scgray.Pool`, over whose workers a batch is then spread. `gradient` is "exact"
    (by conjugate gradients; costs need a potential), "unrolled" (through `horizon` steps of ILD, by default
    until the gradient has settled) or "auto" (exact where possible). The layer has no parameters of its own, but
    gradients reach the trainable tensors that a custom delay function holds. It has first derivatives only, in
    reverse mode, and raises `NotImplementedError` for any other.

    `links` and `pairs` are tables that say what each position in a tensor means. The buffers `capacity`,
    `free_flow_time` and `demand` hold the scenario's values, which stand in for arguments left out.
    """

    capacity: Tensor
    free_flow_time: Tensor
    demand: Tensor

    def __init__(
        self,
        source: ScenarioLike | Pool,
        *,
        gradient: Literal["auto", "exact", "unrolled"] = "auto",
        horizon: int | None = None,
        gap: float | None = None,
    ) -> None:
        super().__init__()
        self._problem = problem = source._problem if isinstance(source, Pool) else load(source)
        if problem.is_elastic or problem.periods:
            raise InputError(
                "The layer takes the trips of one period as an input, so it does not work with elastic demand or "
                "[[periods]]. Compute the trips in torch and pass them as `demand`, with periods as a batch."
            )
        if gradient not in ("auto", "exact", "unrolled"):
            raise InputError(f"gradient = {gradient!r}: it must be 'auto', 'exact' or 'unrolled'.")
        if gradient == "exact" and (obstacle := needs_potential(problem)):
            raise InputError(f"The exact gradient {obstacle}. Use gradient='unrolled'.")
        checked(Options, {"gap": gap, "horizon": horizon})
        self._solver = _Solver(
            LinkCosts.of(problem),
            source._map if isinstance(source, Pool) else LocalPool(Engine(problem)).map,
            gap or (1e-11 if problem.has_potential else ILD_EXACT_GAP),
            problem.has_potential and gradient != "unrolled",
            horizon,
        )
        self._base, listed = controls_of(problem), problem.network.listed_links
        self.links = pd.DataFrame(link_columns(problem, listed))
        self.pairs = _pair_table(problem)
        self.register_buffer("capacity", torch.tensor(self._base.capacity[listed]))
        self.register_buffer("free_flow_time", torch.tensor(self._base.free_flow_time[listed]))
        self.register_buffer("demand", torch.tensor(problem.trips))

    def forward(
        self,
        *,
        toll: Tensor | None = None,
        capacity: Tensor | None = None,
        free_flow_time: Tensor | None = None,
        demand: Tensor | None = None,
    ) -> Tensor:
        """Flows [..., link] in float64, or [..., class, link] if there are several classes.

        `toll` (money) is shaped like the flows, or [link] for all classes, and each class `pays` its part of it.
        `capacity` and `free_flow_time` are [..., link], and `demand` is [..., pair]. Leading axes broadcast, and form
        the batch.
        """
        classes, links = len(self._problem.classes), len(self.links)
        per_class = (classes, links) if classes > 1 else (links,)
        if toll is None:
            toll = torch.zeros_like(self.capacity)
        given = {
            "toll": (toll.expand(per_class) if toll.shape == (links,) else toll, per_class),
            "capacity": (self.capacity if capacity is None else capacity, (links,)),
            "free_flow_time": (self.free_flow_time if free_flow_time is None else free_flow_time, (links,)),
            "demand": (self.demand if demand is None else demand, (len(self.pairs),)),
        }
        batch = torch.broadcast_shapes(*(_batch_shape(name, *given[name]) for name in given))
        tolls, capacities, times, trips = (
            values.to("cpu", torch.float64).expand(*batch, *shape).reshape(-1, *shape)
            for values, shape in given.values()
        )
        tolls = tolls.reshape(-1, classes, links) * torch.tensor(by_class(self._problem, "pays"))
        self._check_subsidies(tolls, times)
        controls = map(_with_connectors, (tolls, capacities, times), self._base)
        flow = _equilibrium(self._solver, *controls, trips)
        return flow[..., :links].reshape(*batch, *per_class).to(self.capacity.device, copy=True)

    def _check_subsidies(self, tolls: Tensor, times: Tensor) -> None:
        if not (tolls < 0).any():
            return
        costs = LinkCosts.of(self._problem)
        least = times[:, None] + torch.tensor(costs.fixed[:, : len(self.links)])
        if costs.custom_delay is not None or (least + tolls / torch.tensor(costs.value_of_time) < 0).any():
            raise InputError(
                "toll must be at least 0 with a delay function of your own, and else may take no link's cost below 0."
            )


def _batch_shape(name: str, values: Tensor, shape: tuple[int, ...]) -> tuple[int, ...]:
    if tuple(values.shape[-len(shape) :]) != shape:
        raise InputError(f"{name} has shape {tuple(values.shape)}, but must end in {shape}.")
    rules = {"toll": ("", values > -torch.inf), "capacity": (" and above 0", values > 0)}
    rule, holds = rules.get(name, (" and at least 0", values >= 0))
    if not (torch.isfinite(values) & holds).all():
        raise InputError(f"{name} must be finite{rule} throughout.")
    return tuple(values.shape[: -len(shape)])


def _with_connectors(values: Tensor, base: Any) -> Tensor:
    connectors = torch.tensor(base[..., values.shape[-1] :])
    return torch.cat([values, connectors.expand(len(values), *connectors.shape)], -1)


def _pair_table(problem: Problem) -> pd.DataFrame:
    zone = problem.network.place_ids()
    return pd.concat(
        [
            pd.DataFrame(
                {"class": c.name, "origin": zone[c.demand.origin], "destination": zone[c.demand.destination]}
            )
            for c in problem.classes
        ],
        ignore_index=True,
    )


@dataclass(frozen=True)
class _Solver:
    costs: LinkCosts
    map: Callable[[Callable[[Engine, Any], Any], Sequence[Any]], list[Any]]
    gap: float
    exact: bool
    horizon: int | None

    def settle(self, inputs: Sequence[Tensor], keep_routes: bool) -> list[Settled]:
        members = zip(*(values.detach().numpy().copy() for values in inputs), strict=True)
        batch = [Conditions(Controls(*controls), trips) for *controls, trips in members]
        with limited_threads(None):
            found = self.map(partial(settle, gap=self.gap, keep_routes=keep_routes), batch)
        worst = max((settled.gap for settled in found), default=0.0)
        if worst > max(self.gap, ILD_EXACT_GAP):
            warn(f"An equilibrium stopped at a relative gap of {worst:.1e}.")
        return found

    def require_times(self, batch: Sequence[Settled], times: Tensor) -> None:
        """The engines must have the delay function that gave `times`."""
        found = self.map(_link_times, [settled._replace(routes=None) for settled in batch])
        if not np.allclose(found, times.detach().numpy(), rtol=1e-9, atol=0):
            raise InputError(
                "A value in the delay function has changed, either between the forward and the backward pass or "
                "since a Pool's workers got their copies. Call backward before changing it, and train it without "
                "a Pool."
            )


def _link_times(engine: Engine, settled: Settled) -> Floats:
    return engine.costs.time(settled.flow, settled.conditions.controls)


def _equilibrium(solver: _Solver, toll: Tensor, *others: Tensor) -> Tensor:
    """Every tensor has one batch axis, and covers generated connectors too."""
    delay, times = solver.costs.custom_delay, None
    may_train = delay is not None or any(values.requires_grad for values in (toll, *others))
    batch = solver.settle((toll, *others), keep_routes=torch.is_grad_enabled() and may_train)
    if delay is not None and batch:
        at = ([one.flow, *one.conditions.controls[1:]] for one in batch)
        times = torch.stack([custom.call(delay, [*map(torch.tensor, x)], x[1].shape, "delay") for x in at])
        solver.require_times(batch, times)
        # Travellers answer a change in a link's time as they do a toll of that worth, which is how gradients
        # reach the tensors that the function holds.
        toll = toll + torch.tensor(solver.costs.value_of_time) * (times - times.detach())[:, None]
    return _Equilibrium.apply(solver, batch, times, toll, *others)


class _Equilibrium(torch.autograd.Function):
    @staticmethod
    def forward(
        context: Any, solver: _Solver, batch: list[Settled], times: Tensor | None, *inputs: Tensor
    ) -> Tensor:
        context.solver, context.batch, context.times = solver, batch, times
        flow = torch.tensor(np.array([settled.flow for settled in batch]).reshape(inputs[0].shape))
        context.save_for_backward(flow)
        return flow

    @staticmethod
    def backward(context: Any, weight: Tensor) -> tuple[Tensor | None, ...]:
        if context.times is not None:
            context.solver.require_times(context.batch, context.times)
        return (
            None,
            None,
            None,
            *_Gradient.apply(context.solver, context.batch, weight, *context.saved_tensors),
        )


class _Gradient(torch.autograd.Function):
    """It takes the flow only to stay linked to the inputs. Autograd would count a missing link as a zero."""

    @staticmethod
    def forward(
        context: Any, solver: _Solver, batch: list[Settled], weight: Tensor, flow: Tensor
    ) -> tuple[Tensor, ...]:
        items = list(zip(batch, weight.detach().numpy().copy(), strict=True))
        with limited_threads(None):
            found = solver.map(partial(pull_back, exact=solver.exact, horizon=solver.horizon), items)
        by_input = zip(*((*gradient.controls, gradient.trips) for gradient in found), strict=True)
        return tuple(torch.tensor(np.array(gradients)) for gradients in by_input)

    @staticmethod
    def backward(context: Any, *weights: Tensor) -> None:
        raise NotImplementedError(
            "The gradient of an EquilibriumLayer cannot be differentiated, as a Hessian or a jvp would need. "
            "Use torch.autograd.functional.jacobian, or differences of gradients."
        )
