"""The true cost of a decision, and its gradient."""

from collections.abc import Sequence
from typing import NamedTuple

from scgray.engine.engine import Engine
from scgray.engine.equilibrium import solve_by_ild, solve_equilibrium
from scgray.engine.sensitivity import equilibrium_sensitivity
from scgray.methods.sample import is_large
from scgray.model.arrays import Floats
from scgray.model.objective import Objective
from scgray.model.problem import Problem

# Published objectives have seven digits, and their error is some tens of times the gap.
EXACT_GAP = 1e-9
ILD_EXACT_GAP = _LARGE_EXACT_GAP = 1e-7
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


def evaluate_exactly(engine: Engine, objective: Objective, decision: Floats) -> Evaluation:
    """To a tight gap, and from a cold start unless the problem is large: the figure that results report."""
    if not is_large(engine.problem):
        engine.restore(None)
    return evaluate(engine, objective, decision, exact_gap(engine.problem))


def exact_gap(problem: Problem) -> float:
    if not problem.has_potential:
        return ILD_EXACT_GAP
    return _LARGE_EXACT_GAP if is_large(problem) else EXACT_GAP


def true_gradient(engine: Engine, objective: Objective, at: Evaluation, tolerance: float = 1e-8) -> Floats:
    """dl/dz at the evaluation that the engine made last: exact where there is a potential, else through ILD."""
    by_flow, by_decision = objective.partials(at.flow, at.decision)
    controls, exact = objective.controls(at.decision), engine.problem.has_potential
    sensitivity = equilibrium_sensitivity(engine, controls, at.flow, by_flow, exact, tolerance=tolerance)
    return by_decision + objective.pull_back(sensitivity.controls)
