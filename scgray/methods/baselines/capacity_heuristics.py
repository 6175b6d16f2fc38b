"""IOA and SO: assign the traffic, then choose the best capacity for those flows, in turn."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from scgray.engine.equilibrium import solve_system_optimum
from scgray.methods.descent import descend
from scgray.methods.method import Method, State, needs_fixed_demand, needs_system_optimum
from scgray.methods.search import Search
from scgray.model.arrays import Floats
from scgray.model.leaders.base import Relaxation
from scgray.model.problem import Problem
from scgray.model.traffic import Traffic

_MOST_EVALS = 1000  # of l(x; z) at fixed flows, which needs no equilibrium


@dataclass(frozen=True, kw_only=True)
class Alternation(Method[State]):
    keeps_best: ClassVar = False

    gap: float = 1e-6  # the paper's ε
    tolerance: float = 1e-4  # the paper's ξ, as a part of each variable's scale

    @abstractmethod
    def assign(self, search: Search, decision: Floats) -> tuple[Traffic, float]:
        """The traffic under this decision, and its relative gap."""

    def obstacle(self, problem: Problem) -> str | None:
        is_convex = problem.require_leader().relaxation is Relaxation.CONVEX
        return needs_fixed_demand(problem) or (None if is_convex else "is for capacity problems only")

    def start(self, search: Search, decision: Floats) -> State:
        return State(decision=decision)

    def step(self, search: Search, state: State) -> State:
        objective, references = search.objective, search.references
        traffic, gap = self.assign(search, state.decision)
        best = descend(
            lambda decision: (objective.value(traffic, decision), objective.partials(traffic, decision)[1]),
            search.feasible,
            state.decision,
            references.scale,
            most_evals=_MOST_EVALS,
            least_gain=1e-12 * references.potential_gain,
        )
        settled = np.abs((best.decision - state.decision) / references.scale).max() < self.tolerance
        return State(
            decision=best.decision,
            objective=best.value,
            gap=gap,
            finished="The decision has settled." if settled else "",
        )


@dataclass(frozen=True, kw_only=True)
class IOA(Alternation):
    """A heuristic for capacity: z ← argmin l(x; z), with x the equilibrium of the last z (the paper's appendix C).

    The leader ignores that travellers react, so its limit is a Cournot equilibrium, which can be worse than
    doing nothing. It stops when no variable moves by `tolerance` of its scale.
    """

    name: ClassVar = "ioa"

    def assign(self, search: Search, decision: Floats) -> tuple[Traffic, float]:
        found = search.evaluate(decision, self.gap)
        return found.traffic, found.gap


@dataclass(frozen=True, kw_only=True)
class SO(Alternation):
    """A heuristic for capacity: min l(x; z) over flows and decisions together (the paper's appendix C).

    Coordinate descent alternates the system-optimal assignment with the best z for it, and stops when no
    variable moves by `tolerance` of its scale. Its history holds that relaxed objective, below the true one.
    """

    name: ClassVar = "so"

    def obstacle(self, problem: Problem) -> str | None:
        return super().obstacle(problem) or needs_system_optimum(problem)

    def assign(self, search: Search, decision: Floats) -> tuple[Traffic, float]:
        optimum = solve_system_optimum(search.engine, search.objective.controls(decision), self.gap)
        search.evaluations += 1
        return optimum.traffic, optimum.gap
