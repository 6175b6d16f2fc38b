"""trips = listed trips × exp(elasticity × (cost / cost before − 1))."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from scgray.model.arrays import Floats
from scgray.model.elasticity.curve import DemandCurve

_LARGEST_EXPONENT = 200.0  # keeps trips above 0, where their worth is infinite, and finite


@dataclass(frozen=True, eq=False)
class Exponential(DemandCurve):
    """A pair whose cost before is 0 has no cost to compare with, so its trips are fixed."""

    needs_cost_before: ClassVar = True

    elasticity: Floats  # at most 0
    cost_before: Floats = field(default_factory=lambda: np.empty(0))

    def through(self, cost_before: Floats) -> Self:
        return replace(self, cost_before=cost_before)

    @cached_property
    def _rate(self) -> Floats:
        """The part of its trips that a pair loses per unit of cost."""
        return -self.elasticity / np.where(self.cost_before > 0, self.cost_before, np.inf)

    @cached_property
    def _per_rate(self) -> Floats:
        return 1 / np.where(self._rate > 0, self._rate, np.inf)

    def trips(self, cost: Floats) -> Floats:
        exponent = self._rate * (self.cost_before - cost)
        return self.listed_trips * np.exp(exponent.clip(-_LARGEST_EXPONENT, _LARGEST_EXPONENT))

    def fall(self, cost: Floats) -> Floats:
        return self._rate * self.trips(cost)

    def marginal_worth(self, trips: Floats) -> Floats:
        return self.cost_before - np.log(trips / self.listed_trips) * self._per_rate

    def forgone_worth(self, trips: Floats) -> Floats:
        lost = self.listed_trips - trips
        return self.cost_before * lost + (lost + trips * np.log(trips / self.listed_trips)) * self._per_rate
