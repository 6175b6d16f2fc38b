"""SO: the capacity that would be best if the leader could also route the travellers."""

from dataclasses import dataclass
from typing import ClassVar

from scgray.engine.equilibrium import solve_system_optimum
from scgray.methods.baselines.alternation import Alternation
from scgray.methods.method import needs_fixed_demand, needs_kind, needs_system_optimum
from scgray.methods.search import Search
from scgray.model.arrays import Floats
from scgray.model.problem import Problem
from scgray.model.traffic import Traffic


@dataclass(frozen=True, kw_only=True)
class SO(Alternation):
    """A heuristic for capacity: min l(x; z) over flows and decisions together (the paper's appendix C).

    Coordinate descent alternates the system-optimal assignment with the best z for it, and stops when no
    variable moves by `tolerance` of its scale. Its history holds that relaxed objective, below the true one.
    """

    name: ClassVar = "so"

    def obstacle(self, problem: Problem) -> str | None:
        return needs_fixed_demand(problem) or needs_kind(problem, "capacity") or needs_system_optimum(problem)

    def assign(self, search: Search, decision: Floats) -> tuple[Traffic, float]:
        optimum = solve_system_optimum(search.engine, search.objective.controls(decision), self.gap)
        search.evaluations += 1
        return optimum.traffic, optimum.gap
