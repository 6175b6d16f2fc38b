"""What the public pool asks of a worker's engine."""

import numpy as np

from scgray.engine.engine import Engine
from scgray.engine.equilibrium import largest_follower_step
from scgray.engine.ild import Unrolling
from scgray.methods.evaluation import Evaluation, evaluate, exact_gradient
from scgray.model.arrays import Floats
from scgray.model.errors import warn
from scgray.model.objective import Objective

_STABILITY = 1.0  # r × λ; ILD is stable below 2
_PASS_LENGTHS = (100, 400, 1600, 6400)
_SETTLED = 1e-4


def objective_at(engine: Engine, decision: Floats, *, gap: float) -> float:
    return evaluate(engine, Objective(engine.problem), decision, gap).objective


def gradient_at(engine: Engine, decision: Floats, *, gap: float) -> tuple[float, Floats]:
    objective = Objective(engine.problem)
    at = evaluate(engine, objective, decision, gap)
    differentiate = exact_gradient if engine.problem.has_potential else _unrolled_gradient
    return at.objective, differentiate(engine, objective, at)


def _unrolled_gradient(engine: Engine, objective: Objective, at: Evaluation) -> Floats:
    """Through ILD from the equilibrium itself, in ever longer passes until the gradient has settled."""
    controls = objective.controls(at.decision)
    stiffness, _ = engine.stiffness(controls, np.random.default_rng(0).normal(size=at.flow.shape), 30)
    step = min(_STABILITY / (stiffness + 1e-300), largest_follower_step(engine, controls))
    for steps in _PASS_LENGTHS:
        by_flow, by_decision = objective.partials(
            engine.forward(controls, Unrolling(step, steps, steps)).flow, at.decision
        )
        sensitivity = engine.reverse(by_flow)
        whole, early = objective.pull_back(sensitivity.controls), objective.pull_back(sensitivity.early)
        if np.linalg.norm(whole - early) <= _SETTLED * max(
            np.linalg.norm(whole), np.linalg.norm(by_decision)
        ):
            break
    else:
        warn(f"A gradient was still changing after {steps:,} ILD steps, so it is approximate.")
    return by_decision + whole
