"""Compile or load the kernels before a clock starts."""

import numpy as np

from scgray.engine.adjoint import exact_sensitivity
from scgray.engine.batch import equilibrate_each
from scgray.engine.engine import Engine
from scgray.engine.equilibrium import calibrate
from scgray.engine.follower import solve_equilibrium
from scgray.engine.ild.dynamic import Unrolling
from scgray.model.costs import Controls, base_controls
from scgray.model.traffic import Traffic

_PAIRS_TO_LOAD_KERNELS = 2000


def load_kernels(engine: Engine, controls: Controls) -> None:
    """Run the kernels of an equilibrium once, on a few pairs. It leaves the engine without routes."""
    calibrate(engine)
    engine.restore(None)
    with engine.sampled(max(engine.problem.pair_count / _PAIRS_TO_LOAD_KERNELS, 1.0)):
        engine.ensure_routes(engine.costs.cost(np.zeros_like(controls.toll), controls))
        solve_equilibrium(engine, controls, 0.999)
    engine.restore(None)


def warm_up(engine: Engine) -> None:
    """Run each kernel once on the engine's own problem. Its shares stay an equilibrium, if they were one."""
    controls = base_controls(engine.problem)
    if not engine.has_routes:
        solve_equilibrium(engine, controls, 1e-2)
    flow = engine.forward(controls, Unrolling(0.0, 1, 1)).flow
    engine.reverse(Traffic(flow))
    if engine.problem.has_potential:
        exact_sensitivity(engine, controls, flow, Traffic(np.zeros_like(flow)))
        batch = Controls(*(values[None] for values in controls))
        equilibrate_each(engine.bundles(), engine.costs, batch, np.inf)
