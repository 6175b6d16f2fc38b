"""IOA: iterative optimisation and assignment."""

from dataclasses import dataclass
from typing import ClassVar

from scgray.methods.baselines.alternation import Alternation
from scgray.methods.method import needs_fixed_demand, needs_kind
from scgray.methods.search import Search
from scgray.model.arrays import Floats
from scgray.model.problem import Problem
from scgray.model.traffic import Traffic


@dataclass(frozen=True, kw_only=True)
class IOA(Alternation):
    """A heuristic for capacity: z ← argmin l(x; z), with x the equilibrium of the last z (the paper's appendix C).

    The leader ignores that travellers react, so its limit is a Cournot equilibrium, which can be worse than
    doing nothing. It stops when no variable moves by `tolerance` of its scale.
    """

    name: ClassVar = "ioa"

    def obstacle(self, problem: Problem) -> str | None:
        return needs_fixed_demand(problem) or needs_kind(problem, "capacity")

    def assign(self, search: Search, decision: Floats) -> tuple[Traffic, float]:
        found = search.evaluate(decision, self.gap)
        return found.traffic, found.gap
