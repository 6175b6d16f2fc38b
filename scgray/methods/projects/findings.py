"""What a search for projects reports beside its decision."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from scgray.methods.findings import Findings
from scgray.model.arrays import Bools, Floats


class SetComparison(NamedTuple):
    """How the best set compares with others. A benefit is NaN if its set is infeasible or was not evaluated."""

    benefit_alone: Floats  # [project]
    benefit_in_set: Floats  # [project] beside the other projects of the best set
    best_sets: Bools  # [set, project] the best first
    best_objectives: Floats  # [set]
    ranked: Bools  # [project] chosen by benefit over cost; none if a limit came first
    ranking_objective: float | None


@dataclass(frozen=True, kw_only=True, eq=False)
class ProjectFindings(Findings):
    comparison: SetComparison | None

    def unproven(self) -> Self:
        return replace(super().unproven(), comparison=None)
