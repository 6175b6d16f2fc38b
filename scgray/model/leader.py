"""What the leader may change, and what it wants."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from scgray.model.arrays import Floats, Ints
from scgray.model.feasible import FeasibleSet

EVERY_CLASS = -1


@dataclass(frozen=True, eq=False)
class Leader:
    """Candidates, each of which puts one variable of the decision z on one link.

    The candidates of a group share a variable. The leader minimises
    time_weight × total travel time − revenue_weight × its toll revenue + investment, or
    custom_objective(flow, time, decision) + investment. Investment is investment_weight (the paper's β)
    times the feasible set's spending; for tolls, investment_weight is 0.
    """

    kind: Literal["toll", "capacity"]
    link: Ints  # [candidate]
    traveller_class: Ints  # [candidate] who pays the toll, or EVERY_CLASS
    variable: Ints  # [candidate] index into z
    feasible: FeasibleSet
    investment_weight: float = 0.0
    time_weight: float = 1.0
    revenue_weight: float = 0.0
    # Torch tensors flow [class, link], time [link] and decision [candidate] to a scalar tensor.
    custom_objective: Callable[..., Any] | None = None

    @property
    def size(self) -> int:
        return self.feasible.size

    @property
    def minimises_travel_time(self) -> bool:
        return self.custom_objective is None and self.revenue_weight == 0 and self.time_weight > 0

    def sum_by_variable(self, per_candidate: Floats) -> Floats:
        return np.bincount(self.variable, per_candidate, self.size).astype(np.float64)

    def mean_by_variable(self, per_candidate: Floats) -> Floats:
        return self.sum_by_variable(per_candidate) / np.bincount(self.variable, minlength=self.size)
