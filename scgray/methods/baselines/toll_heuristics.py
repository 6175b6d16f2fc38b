"""rMCT, EMCDT and CT, after Harks et al.: they steer link flows towards the system optimum."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from scgray.methods.findings import StepSizes
from scgray.methods.method import Method, State, needs_fixed_demand, needs_system_optimum
from scgray.methods.search import Search
from scgray.model.arrays import Bools, Floats
from scgray.model.leaders.base import Relaxation
from scgray.model.problem import Problem

_COOLING = 0.9  # of rMCT's and EMCDT's steps, per iteration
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
    default_delta: ClassVar[float]  # as a part of `_typical_toll`

    delta: float | None = None  # the paper's δ, in money
    gap: float = 1e-6  # the paper's ε

    @abstractmethod
    def first_tolls(self, search: Search) -> Floats: ...

    @abstractmethod
    def adjusted(self, search: Search, state: TollState, flow: Floats) -> TollState:
        """The state with its next decision, given the equilibrium `flow` of `state.decision`."""

    def obstacle(self, problem: Problem) -> str | None:
        lack = (
            None
            if problem.require_leader().relaxation is Relaxation.TRANSFER
            else "is for toll problems only"
        )
        return needs_fixed_demand(problem) or lack or needs_system_optimum(problem)

    def start(self, search: Search, decision: Floats) -> TollState:
        tolls = _feasible_tolls(search, self.first_tolls(search))
        return TollState(decision=tolls, next_decision=tolls, active=np.ones(len(tolls), bool))

    def step(self, search: Search, state: TollState) -> TollState:
        found = search.evaluate(state.next_decision, self.gap)
        state = replace(state, decision=found.decision, objective=found.objective, gap=found.gap)
        return replace(self.adjusted(search, state, found.flow), steps=state.steps + 1)

    def findings(self, search: Search, state: TollState) -> StepSizes:
        return StepSizes(delta=self.delta_for(search))

    def delta_for(self, search: Search) -> float:
        return self.delta or self.default_delta * _typical_toll(search)


@dataclass(frozen=True, kw_only=True)
class RMCT(TollHeuristic):
    """A heuristic for tolls that minimise total travel time: the paper's revision of Harks et al.'s (2015) MCT.

    It starts from the marginal-cost tolls of the system optimum. In iteration i, the toll of a link with more
    than its optimal flow rises by 0.9ⁱ⁻¹·x·t′(x), and any other falls by δ. (The paper prints 0.9ⁱ⁻¹·δ, but its
    scores are those of a constant δ.) It stops when no toll moves by `tolerance` of its scale.
    """

    name: ClassVar = "rmct"
    default_max_iter: ClassVar = 10_000
    default_delta: ClassVar = 0.01

    tolerance: float = 1e-4

    def first_tolls(self, search: Search) -> Floats:
        return _optimal_tolls(search)

    def adjusted(self, search: Search, state: TollState, flow: Floats) -> TollState:
        rise = _COOLING**state.steps * _marginal_tolls(search, flow)
        change = np.where(_overloaded(search, flow), rise, -self.delta_for(search))
        return _moved_to(search, state, state.decision + change, self.tolerance)


@dataclass(frozen=True, kw_only=True)
class EMCDT(TollHeuristic):
    """A heuristic for tolls that minimise total travel time (Harks et al., 2015, as the paper states it).

    With m(x) = x·t′(x), tolls start at max(δ, m(x_so)). Iteration i multiplies each by
    exp(0.9ⁱ⁻¹·(m(x) − m(x_so)) / max(1, α)), where α is the largest m(x) of any candidate. That 1 is an amount
    of money, so unless `delta` is given it is scaled to the problem along with δ. The method stops when no toll
    moves by `tolerance` of its scale.
    """

    name: ClassVar = "emcdt"
    default_delta: ClassVar = 1e-4

    tolerance: float = 1e-4

    def first_tolls(self, search: Search) -> Floats:
        return np.maximum(_optimal_tolls(search), self.delta_for(search))

    def adjusted(self, search: Search, state: TollState, flow: Floats) -> TollState:
        marginal = _marginal_tolls(search, flow)
        damping = max(1.0 if self.delta else _typical_toll(search), marginal.max())
        factor = np.exp(_COOLING**state.steps * (marginal - _optimal_tolls(search)) / damping)
        return _moved_to(search, state, state.decision * factor, self.tolerance)


@dataclass(frozen=True, kw_only=True)
class CT(TollHeuristic):
    """A heuristic for tolls that minimise total travel time (Harks et al., 2015, as the paper states it).

    Tolls start at their lower bounds. Each iteration takes the remaining candidate with the largest x·t′(x): if
    it has more than its optimal flow, its toll rises by δ, and otherwise it is struck off for good. So is one
    whose bound or the budget allows no more. The method stops when no candidate remains.
    """

    name: ClassVar = "ct"
    default_max_iter: ClassVar = 100_000
    default_delta: ClassVar = 0.01

    def first_tolls(self, search: Search) -> Floats:
        return search.feasible.lower

    def adjusted(self, search: Search, state: TollState, flow: Floats) -> TollState:
        raised = np.minimum(state.decision + self.delta_for(search), search.feasible.most(state.decision))
        can_rise = _overloaded(search, flow) & (raised > state.decision + 1e-12 * np.abs(state.decision))
        active = state.active.copy()
        # Striking a candidate off changes no flow, so it needs no new equilibrium.
        for variable in np.argsort(-_marginal_tolls(search, flow), kind="stable"):
            if active[variable] and can_rise[variable]:
                tolls = state.decision.copy()
                tolls[variable] = raised[variable]
                return replace(state, next_decision=tolls, active=active)
            active[variable] = False
        return replace(state, active=active, finished="Every candidate has been struck off.")


def _typical_toll(search: Search) -> float:
    return float(search.references.scale.mean())


def _feasible_tolls(search: Search, tolls: Floats) -> Floats:
    return search.feasible.project(tolls, search.references.scale**2)


def _optimal_tolls(search: Search) -> Floats:
    """[variable] the marginal-cost tolls at the system optimum, whatever the bounds and the budget."""
    return _marginal_tolls(search, _optimal_flow(search))


def _overloaded(search: Search, flow: Floats) -> Bools:
    """[variable] whether its links carry more than at the system optimum, in all and of those who pay it."""
    leader = search.objective.leader
    excess = (flow - (1 + _ROUNDING) * _optimal_flow(search))[:, leader.link]
    of_payers = (excess * search.objective.payers).sum(0)
    return (leader.sum_by_variable(excess.sum(0)) > 0) & (leader.sum_by_variable(of_payers) > 0)


def _moved_to(search: Search, state: TollState, tolls: Floats, tolerance: float) -> TollState:
    """The state with the nearest feasible tolls as its next decision; finished if they are hardly new."""
    tolls = _feasible_tolls(search, tolls)
    settled = np.abs((tolls - state.decision) / search.references.scale).max() < tolerance
    return replace(state, next_decision=tolls, finished="The tolls have settled." if settled else "")


def _optimal_flow(search: Search) -> Floats:
    assert search.references.optimal_flow is not None
    return search.references.optimal_flow


def _marginal_tolls(search: Search, flow: Floats) -> Floats:
    return search.objective.leader.informed_start(search.objective.congestion(flow), search.references.scale)
