"""The gradient of an equilibrium in everything that it depends on, exact or through ILD."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from scgray.engine.adjoint import exact_sensitivity
from scgray.engine.engine import Engine
from scgray.engine.equilibrium import largest_follower_step, solve_equilibrium
from scgray.engine.ild.dynamic import Sensitivity, Unrolling
from scgray.model.arrays import Floats
from scgray.model.costs import Controls
from scgray.model.errors import warn
from scgray.model.uniqueness import has_unique_flows
from scgray.routes.table import RouteTable

_PASS_LENGTHS = (100, 400, 1600, 6400)
_SETTLED, _DOUBTFUL = 1e-6, 1e-2  # the gradient's relative change over the last quarter of a pass


def equilibrium_sensitivity(
    engine: Engine,
    controls: Controls,
    flow: Floats,
    weight: Floats,
    exact: bool,
    horizon: int | None = None,
    tolerance: float = 1e-8,
) -> Sensitivity:
    """The gradient of Σ weight × flow, where the engine is at the equilibrium `flow`.

    Unless `exact`, it runs ILD on from there for `horizon` steps, or in ever longer passes until it has settled.
    """
    if exact:
        return exact_sensitivity(engine, controls, flow, weight, tolerance)
    stiffness, _ = engine.stiffness(controls, np.random.default_rng(0).normal(size=flow.shape), 30)
    step = min(1 / (stiffness + 1e-300), largest_follower_step(engine, controls))
    for steps in _PASS_LENGTHS if horizon is None else (horizon,):
        engine.forward(controls, Unrolling(step, steps, steps))
        found = engine.reverse(weight)
        change = np.linalg.norm(found.controls.toll - found.early.toll) / (
            np.linalg.norm(found.controls.toll) + 1e-300
        )
        if change <= _SETTLED:
            break
    if horizon is None and change > _DOUBTFUL:
        warn(f"A gradient was still changing after {steps:,} ILD steps, so it is approximate.")
    return found


class Conditions(NamedTuple):
    """All that an equilibrium depends on; also a gradient in those things."""

    controls: Controls
    trips: Floats  # [pair]


class Settled(NamedTuple):
    """An equilibrium that any engine can take up again."""

    conditions: Conditions
    flow: Floats
    gap: float
    routes: RouteTable | None


def settle(engine: Engine, conditions: Conditions, *, gap: float, keep_routes: bool) -> Settled:
    if not has_unique_flows(engine.problem, conditions.controls.free_flow_time > 0):
        engine.restore(None)  # so that earlier calls do not choose among the equilibria
    with _other_trips(engine, conditions.trips):
        flow, reached, _ = solve_equilibrium(engine, conditions.controls, gap)
        return Settled(conditions, flow, reached, engine.snapshot() if keep_routes else None)


def pull_back(
    engine: Engine, item: tuple[Settled, Floats], *, exact: bool, horizon: int | None
) -> Conditions:
    """The gradient of Σ weight × flow, for an item (equilibrium, weight)."""
    settled, weight = item
    with _other_trips(engine, settled.conditions.trips):
        engine.restore(settled.routes)
        found = equilibrium_sensitivity(
            engine, settled.conditions.controls, settled.flow, weight, exact, horizon
        )
        return Conditions(found.controls, engine.mean_cost(found.route_cost))


@contextmanager
def _other_trips(engine: Engine, trips: Floats) -> Iterator[None]:
    own = engine.problem.trips
    differ = not np.array_equal(trips, own)
    if differ:
        engine.set_trips(trips)
    try:
        yield
    finally:
        if differ:
            engine.set_trips(own)
