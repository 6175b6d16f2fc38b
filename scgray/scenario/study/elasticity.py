"""The demand functions by name."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from scgray.model.elasticity.curve import DemandCurve
from scgray.model.elasticity.exponential import Exponential
from scgray.model.elasticity.linear import Linear
from scgray.model.problem import Problem
from scgray.scenario.schema import Scenario


def _exponential(scenario: Scenario, problem: Problem) -> DemandCurve:
    return Exponential(problem.trips, np.array(scenario.elasticities)[problem.pair_class])


def _linear(scenario: Scenario, problem: Problem) -> DemandCurve:
    slopes = [travellers.demand.slope for travellers in problem.classes]
    return Linear(problem.trips, np.concatenate([slope for slope in slopes if slope is not None]))


DEMAND_FUNCTIONS: dict[str, Callable[[Scenario, Problem], DemandCurve]] = {
    "exponential": _exponential,
    "linear": _linear,
}


def with_demand_curve(scenario: Scenario, problem: Problem) -> Problem:
    return replace(
        problem, demand_curve=DEMAND_FUNCTIONS[scenario.network.demand_function](scenario, problem)
    )
