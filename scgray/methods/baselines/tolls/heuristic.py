"""What the toll heuristics of Harks et al. share: they steer link flows towards the system optimum."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from scgray.methods.findings import StepSizes
from scgray.methods.method import Method, State, needs_fixed_demand, needs_kind, needs_system_optimum
from scgray.methods.references import marginal_cost_tolls
from scgray.methods.search import Search
from scgray.model.arrays import Bools, Floats
from scgray.model.problem import Problem

COOLING = 0.9  # of rMCT's and EMCDT's steps, per iteration
# A link that no traveller can avoid has its optimal flow, up to rounding, and must not count as overloaded.
_ROUNDING = 1e-9


@dataclass(frozen=True, kw_only=True)
class TollState(State):
    """`decision` is the last one evaluated, and `next_decision` the step from it."""

    next_decision: Floats
    active: Bools  # [variable] whether it may still change
    steps: int = 0


@dataclass(frozen=True, kw_only=True)
class TollHeuristic(Method[TollState]):
    """Finds the equilibrium under the current tolls, compares it with the system optimum, and adjusts them."""

    state_type: ClassVar = TollState
    keeps_best: ClassVar = False
    uses_start: ClassVar = False
    default_delta: ClassVar[float]  # as a part of `typical_toll`

    delta: float | None = None  # the paper's δ, in money
    gap: float = 1e-6  # the paper's ε

    @abstractmethod
    def first_tolls(self, search: Search) -> Floats: ...

    @abstractmethod
    def adjusted(self, search: Search, state: TollState, flow: Floats) -> TollState:
        """The state with its next decision, given the equilibrium `flow` of `state.decision`."""

    def obstacle(self, problem: Problem) -> str | None:
        return needs_fixed_demand(problem) or needs_kind(problem, "toll") or needs_system_optimum(problem)

    def start(self, search: Search, decision: Floats) -> TollState:
        tolls = feasible_tolls(search, self.first_tolls(search))
        return TollState(decision=tolls, next_decision=tolls, active=np.ones(len(tolls), bool))

    def step(self, search: Search, state: TollState) -> TollState:
        found = search.evaluate(state.next_decision, self.gap)
        state = replace(state, decision=found.decision, objective=found.objective, gap=found.gap)
        return replace(self.adjusted(search, state, found.flow), steps=state.steps + 1)

    def findings(self, search: Search, state: TollState) -> StepSizes:
        return StepSizes(delta=self.delta_for(search))

    def delta_for(self, search: Search) -> float:
        return self.delta or self.default_delta * typical_toll(search)


def typical_toll(search: Search) -> float:
    return float(search.references.scale.mean())


def feasible_tolls(search: Search, tolls: Floats) -> Floats:
    return search.feasible.project(tolls, search.references.scale**2)


def optimal_tolls(search: Search) -> Floats:
    """[variable] the marginal-cost tolls at the system optimum, whatever the bounds and the budget."""
    return marginal_cost_tolls(search.objective, _optimal_flow(search))


def overloaded(search: Search, flow: Floats) -> Bools:
    """[variable] whether its links carry more than at the system optimum, in all and of those who pay it."""
    leader = search.objective.leader
    excess = (flow - (1 + _ROUNDING) * _optimal_flow(search))[:, leader.link]
    of_payers = (excess * search.objective.payers).sum(0)
    return (leader.sum_by_variable(excess.sum(0)) > 0) & (leader.sum_by_variable(of_payers) > 0)


def moved_to(search: Search, state: TollState, tolls: Floats, tolerance: float) -> TollState:
    """The state with the nearest feasible tolls as its next decision; finished if they are hardly new."""
    tolls = feasible_tolls(search, tolls)
    settled = np.abs((tolls - state.decision) / search.references.scale).max() < tolerance
    return replace(state, next_decision=tolls, finished="The tolls have settled." if settled else "")


def _optimal_flow(search: Search) -> Floats:
    assert search.references.optimal_flow is not None
    return search.references.optimal_flow
