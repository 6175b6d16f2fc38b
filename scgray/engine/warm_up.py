"""Compile or load the kernels before a clock starts."""

import numpy as np

from scgray.engine.adjoint import exact_sensitivity
from scgray.engine.engine import Engine
from scgray.engine.equilibrium import solve_equilibrium
from scgray.engine.ild.dynamic import Unrolling
from scgray.engine.link_kernels import link_table
from scgray.engine.sweeps import equilibrate_each
from scgray.model.costs import base_controls


def warm_up(engine: Engine) -> None:
    """Run each kernel once on the engine's own problem. Its shares stay an equilibrium, if they were one."""
    controls = base_controls(engine.problem)
    if not engine.has_routes:
        solve_equilibrium(engine, controls, 1e-2)
    flow = engine.forward(controls, Unrolling(0.0, 1, 1)).flow
    engine.reverse(flow)
    if engine.problem.has_potential:
        exact_sensitivity(engine, controls, flow, np.zeros_like(flow))
        nobody = controls.capacity[None][:0], controls.toll[None][:0]
        equilibrate_each(engine.bundles(), link_table(engine.costs, controls), *nobody, 1.0, 1)
