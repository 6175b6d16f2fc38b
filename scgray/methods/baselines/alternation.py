"""What IOA and SO share: assign the traffic, then choose the best capacity for those flows, in turn."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from scgray.methods.descent import descend
from scgray.methods.method import Method, State
from scgray.methods.search import Search
from scgray.model.arrays import Floats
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
