"""The true cost of a decision, and its gradient."""

from collections.abc import Sequence
from typing import NamedTuple

from scgray.engine.engine import Engine
from scgray.engine.equilibrium import solve_by_ild, solve_equilibrium
from scgray.engine.sensitivity import equilibrium_sensitivity
from scgray.model.arrays import Floats
from scgray.model.objective import Objective

# Published objectives have seven digits, and their error is some tens of times the gap.
PRICING_GAP = 1e-9
ILD_PRICING_GAP = 1e-7
_ERROR_PER_GAP, _LEAST_GAP = 50, 1e-10


class Evaluation(NamedTuple):
    decision: Floats
    objective: float
    flow: Floats  # [class, link] at equilibrium
    gap: float

    @property
    def error(self) -> float:
        """How far the objective may be from that of the exact equilibrium."""
        return _ERROR_PER_GAP * max(self.gap, _LEAST_GAP) * abs(self.objective)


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


def price(engine: Engine, objective: Objective, decision: Floats) -> Evaluation:
    """From a cold start and to a tight gap: the figure that results report."""
    engine.restore(None)
    return evaluate(
        engine, objective, decision, PRICING_GAP if engine.problem.has_potential else ILD_PRICING_GAP
    )


def true_gradient(engine: Engine, objective: Objective, at: Evaluation, tolerance: float = 1e-8) -> Floats:
    """dl/dz at the evaluation that the engine made last: exact where there is a potential, else through ILD."""
    by_flow, by_decision = objective.partials(at.flow, at.decision)
    controls, exact = objective.controls(at.decision), engine.problem.has_potential
    sensitivity = equilibrium_sensitivity(engine, controls, at.flow, by_flow, exact, tolerance=tolerance)
    return by_decision + objective.pull_back(sensitivity.controls)
