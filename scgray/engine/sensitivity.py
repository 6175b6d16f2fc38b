"""The gradient of an equilibrium in everything that it depends on, exact or through ILD."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from scgray.engine.engine import Engine
from scgray.engine.follower import follower_of, solve_equilibrium, unrolled_sensitivity
from scgray.engine.ild.dynamic import Sensitivity
from scgray.model.arrays import Floats
from scgray.model.costs import Controls
from scgray.model.traffic import Traffic
from scgray.model.uniqueness import has_unique_flows
from scgray.routes.table import RouteTable


def equilibrium_sensitivity(
    engine: Engine,
    controls: Controls,
    flow: Floats,
    weight: Traffic,
    exact: bool,
    horizon: int | None = None,
    tolerance: float = 1e-8,
) -> Sensitivity:
    """The gradient of Σ weight × traffic, at the engine's equilibrium `flow`. Unless `exact`, through ILD."""
    if exact:
        return follower_of(engine.problem).pull_back(engine, controls, flow, weight, tolerance)
    return unrolled_sensitivity(engine, controls, flow, weight, horizon=horizon)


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
        found = solve_equilibrium(engine, conditions.controls, gap)
        return Settled(conditions, found.flow, found.gap, engine.snapshot() if keep_routes else None)


def pull_back(
    engine: Engine, item: tuple[Settled, Floats], *, exact: bool, horizon: int | None
) -> Conditions:
    """The gradient of Σ weight × flow, for an item (equilibrium, weight)."""
    settled, weight = item
    with _other_trips(engine, settled.conditions.trips):
        engine.restore(settled.routes)
        found = equilibrium_sensitivity(
            engine, settled.conditions.controls, settled.flow, Traffic(weight), exact, horizon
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
