"""A finite box of decisions, for the methods that need one."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scgray.methods.findings import Findings
from scgray.methods.search import Search
from scgray.model.arrays import Bools, Floats
from scgray.model.errors import warn
from scgray.model.leaders.feasible import FeasibleSet

_REACH = 2.0


class Box(NamedTuple):
    lower: Floats  # [variable]
    upper: Floats  # [variable]
    derived: Bools  # [variable] whether `upper` is a guess, which feasible decisions may exceed

    @property
    def free(self) -> Bools:
        return self.upper > self.lower

    def feasible_decision(self, point: Floats, feasible: FeasibleSet) -> Floats:
        """The nearest to a point [free variable] of the unit cube."""
        side, decision = self.upper - self.lower, self.lower.copy()
        decision[self.free] += point * side[self.free]
        return feasible.project(decision, side**2)

    def point(self, decision: Floats) -> Floats:
        return (decision - self.lower)[self.free] / (self.upper - self.lower)[self.free]

    def checked(self, answer: Floats, method: str) -> "Box":
        """Itself, with a warning if a derived bound holds the answer back."""
        if (self.derived & (answer >= self.lower + 0.999 * (self.upper - self.lower))).any():
            warn(
                f"{method} ended on the edge of the box that it derived. Set leader.upper to search further."
            )
        return self


@dataclass(frozen=True, kw_only=True, eq=False)
class BoxFindings(Findings):
    box: Box
    evaluator: str | None = None
    chains: int | None = None  # of DA
    spacing: float | None = None  # of the grid
    cuts: int | None = None  # of CP
    master_objective: float | None = None


def search_box(search: Search, start: Floats) -> Box:
    """The scenario's bounds, within the budget. A missing upper bound is derived.

    It lies above the lower bound, or 0 if that is higher, by twice the largest of the variable's scale, its start,
    and its value at the system optimum.
    """
    feasible, references, least = search.feasible, search.references, search.feasible.nearest_zero
    size = np.maximum(references.scale, start - least)
    if references.optimal_decision is not None:
        size = np.maximum(size, references.optimal_decision - least)
    guess, most = least + _REACH * size, feasible.most(feasible.lower)
    derived = np.isinf(feasible.upper) & (guess < most)
    return Box(feasible.lower, np.where(derived, guess, most), derived)
