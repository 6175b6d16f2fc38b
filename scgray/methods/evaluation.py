"""The true cost of a decision, and its gradient."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from scgray.engine.engine import Engine, Equilibrium
from scgray.engine.equilibrium import solve_by_ild
from scgray.engine.follower import follower_of, solve_equilibrium
from scgray.engine.policy import POLICY, estimated_error, exact_gap, is_large
from scgray.engine.proportional import is_quick_to_split
from scgray.engine.usage import routing_of
from scgray.model.arrays import Array, Floats
from scgray.model.money import split_changes_objective
from scgray.model.objective import Objective
from scgray.model.traffic import Traffic

EXACT_GAP, ILD_EXACT_GAP = POLICY.exact_gap, POLICY.ild_exact_gap
_MOST_VIOLATION = 5e-5  # half of what results count as met, so that no error tips a limit over
UNMET = 1e90  # the least merit of a decision that breaks a limit


def merit(objective: Array, violation: Array) -> Array:
    """The one rule of which is better: the lower. One that meets the limits beats any that does not.

    Without limits it is the objective. Within their tolerance a violation still costs, so that none is sought.
    """
    return np.where(
        violation > _MOST_VIOLATION,
        2 * UNMET * violation / _MOST_VIOLATION,
        objective + abs(objective) * violation,
    )


class Evaluation(NamedTuple):
    decision: Floats
    objective: float
    traffic: Traffic  # at equilibrium
    gap: float
    violation: float = 0.0  # see `Objective.violation`

    @property
    def flow(self) -> Floats:
        return self.traffic.flow

    @property
    def error(self) -> float:
        """How far the objective may be from that of the exact equilibrium."""
        return estimated_error(self.objective, max(self.gap, POLICY.least_gap))

    @property
    def merit(self) -> float:
        return float(merit(self.objective, self.violation)) if self.violation else self.objective

    @property
    def meets_limits(self) -> bool:
        return self.merit < UNMET


def evaluation_of(objective: Objective, decision: Floats, found: Equilibrium) -> Evaluation:
    value, violation = objective.value(found.traffic, decision), objective.violation(found.traffic, decision)
    return Evaluation(decision, value, found.traffic, found.gap, violation)


def evaluate(
    engine: Engine, objective: Objective, decision: Floats, gap: float, reported: bool = False
) -> Evaluation:
    """From the engine's current routes.

    Where the classes' split changes the objective or a limit, it follows the rule if that is quick or `reported`.
    """
    problem, controls = engine.problem, objective.controls(decision)
    found = solve_equilibrium(engine, controls, gap)
    if len(problem.classes) > 1:
        tied = split_changes_objective(problem) or any(
            one.measure.needs_the_split for one in problem.requirements
        )
        if (tied and is_quick_to_split(problem)) or (
            reported and (tied or objective.leader.custom_objective)
        ):
            flow = routing_of(engine, controls, found.flow, found.gap).flow
            found = found._replace(traffic=found.traffic._replace(flow=flow))
    return evaluation_of(objective, decision, found)


def evaluate_by_ild(
    engine: Engine, objective: Objective, decisions: Sequence[Floats], gap: float
) -> list[Evaluation]:
    """Several decisions in one pass, on the engine's device."""
    equilibria = solve_by_ild(engine, [objective.controls(decision) for decision in decisions], gap)
    return list(map(partial(evaluation_of, objective), decisions, equilibria))


def evaluate_exactly(engine: Engine, objective: Objective, decision: Floats) -> Evaluation:
    """To a tight gap, and from a cold start unless the problem is large: the figure that results report."""
    if not is_large(engine.problem):
        engine.restore(None)
    return evaluate(engine, objective, decision, exact_gap(engine.problem), reported=True)


def true_gradient(engine: Engine, objective: Objective, at: Evaluation, tolerance: float = 1e-8) -> Floats:
    """dl/dz at the evaluation that the engine made last."""
    by_traffic, by_decision = objective.partials(at.traffic, at.decision)
    pull_back = follower_of(engine.problem).pull_back
    sensitivity = pull_back(engine, objective.controls(at.decision), at.flow, by_traffic, tolerance)
    return by_decision + objective.pull_back(sensitivity.controls)
