"""The true cost of a decision, and its gradient."""

from collections.abc import Sequence
from typing import NamedTuple

from scgray.engine.engine import Engine
from scgray.engine.equilibrium import solve_by_ild, solve_equilibrium
from scgray.engine.policy import POLICY, estimated_error, exact_gap, is_large
from scgray.engine.sensitivity import equilibrium_sensitivity
from scgray.model.arrays import Floats
from scgray.model.objective import Objective

EXACT_GAP, ILD_EXACT_GAP = POLICY.exact_gap, POLICY.ild_exact_gap


class Evaluation(NamedTuple):
    decision: Floats
    objective: float
    flow: Floats  # [class, link] at equilibrium
    gap: float

    @property
    def error(self) -> float:
        """How far the objective may be from that of the exact equilibrium."""
        return estimated_error(self.objective, max(self.gap, POLICY.least_gap))


def evaluate(engine: Engine, objective: Objective, decision: Floats, gap: float) -> Evaluation:
    """From the engine's current routes."""
    equilibrium = solve_equilibrium(engine, objective.controls(decision), gap)
    return Evaluation(
        decision, objective.value(equilibrium.flow, decision), equilibrium.flow, equilibrium.gap
    )


def evaluate_by_ild(
    engine: Engine, objective: Objective, decisions: Sequence[Floats], gap: float
) -> list[Evaluation]:
    """Several decisions in one pass, on the engine's device."""
    equilibria = solve_by_ild(engine, [objective.controls(decision) for decision in decisions], gap)
    return [
        Evaluation(decision, objective.value(found.flow, decision), found.flow, found.gap)
        for decision, found in zip(decisions, equilibria, strict=True)
    ]


def evaluate_exactly(engine: Engine, objective: Objective, decision: Floats) -> Evaluation:
    """To a tight gap, and from a cold start unless the problem is large: the figure that results report."""
    if not is_large(engine.problem):
        engine.restore(None)
    return evaluate(engine, objective, decision, exact_gap(engine.problem))


def true_gradient(engine: Engine, objective: Objective, at: Evaluation, tolerance: float = 1e-8) -> Floats:
    """dl/dz at the evaluation that the engine made last: exact where there is a potential, else through ILD."""
    by_flow, by_decision = objective.partials(at.flow, at.decision)
    controls, exact = objective.controls(at.decision), engine.problem.has_potential
    sensitivity = equilibrium_sensitivity(engine, controls, at.flow, by_flow, exact, tolerance=tolerance)
    return by_decision + objective.pull_back(sensitivity.controls)
