"""The followers: how the travellers of a problem reach an equilibrium, and what a method may count on."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from scgray.engine.adjoint import exact_sensitivity
from scgray.engine.engine import Engine, Equilibrium
from scgray.engine.equilibrium import GoodEnough, largest_follower_step, solve_by_igp, solve_by_ild
from scgray.engine.ild.dynamic import Sensitivity, Unrolling
from scgray.model.arrays import Floats
from scgray.model.controls import Controls
from scgray.model.errors import warn
from scgray.model.problem import Problem
from scgray.model.traffic import Traffic

_PASS_LENGTHS = (100, 400, 1600, 6400)
_SETTLED, _DOUBTFUL = 1e-6, 1e-2  # the gradient's relative change over the last quarter of a pass


class Follower(NamedTuple):
    """Methods ask it for the one property that they need, and never which model the travellers follow."""

    # From the engine's routes, to a relative gap or until it is good enough.
    solve: Callable[[Engine, Controls, float, GoodEnough | None], Equilibrium]
    # The gradient of Σ weight × traffic at the engine's equilibrium flow, to a relative tolerance.
    pull_back: Callable[[Engine, Controls, Floats, Traffic, float], Sensitivity]
    is_unique: bool = False  # every start ends at the same link costs, so a warm one can be trusted
    is_precise: bool = False  # tight gaps and exact gradients are cheap, as quasi-Newton descent needs
    minimises_beckmann: bool = False  # iGP finds it, and flows answer costs symmetrically
    has_fixed_trips: bool = True
    solves_in_batches: bool = False  # by `engine.batch`
    work: int = 1  # of a solve, beside one by iGP


def follower_of(problem: Problem) -> Follower:
    follower = _BY_IGP if problem.has_potential else _BY_ILD
    # Trips move between the sweeps, which a batch cannot do.
    return (
        follower._replace(has_fixed_trips=False, solves_in_batches=False) if problem.is_elastic else follower
    )


def solve_equilibrium(
    engine: Engine, controls: Controls, gap: float, settled: GoodEnough | None = None
) -> Equilibrium:
    """The user equilibrium, warm-started."""
    return follower_of(engine.problem).solve(engine, controls, gap, settled)


def unrolled_sensitivity(
    engine: Engine, controls: Controls, flow: Floats, weight: Traffic, horizon: int | None = None
) -> Sensitivity:
    """Runs ILD on from the equilibrium for `horizon` steps, or in ever longer passes until the gradient settles."""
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


_BY_IGP = Follower(
    lambda engine, controls, gap, settled: solve_by_igp(engine, controls, gap, settled=settled),
    exact_sensitivity,
    is_unique=True,
    is_precise=True,
    minimises_beckmann=True,
    solves_in_batches=True,
)
_BY_ILD = Follower(
    lambda engine, controls, gap, _: solve_by_ild(engine, [controls], gap)[0],
    lambda engine, controls, flow, weight, _: unrolled_sensitivity(engine, controls, flow, weight),
    work=50,
)
