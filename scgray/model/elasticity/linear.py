"""trips = max(0, listed trips − slope × cost)."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from scgray.model.arrays import Floats
from scgray.model.elasticity.curve import DemandCurve


@dataclass(frozen=True, eq=False)
class Linear(DemandCurve):
    in_trips: ClassVar = ("listed_trips", "slope")

    slope: Floats  # at least 0

    @cached_property
    def _per_slope(self) -> Floats:
        return 1 / np.where(self.slope > 0, self.slope, np.inf)

    def trips(self, cost: Floats) -> Floats:
        return np.maximum(self.listed_trips - self.slope * cost, 0.0)

    def fall(self, cost: Floats) -> Floats:
        return self.slope * (self.trips(cost) > 0)

    def marginal_worth(self, trips: Floats) -> Floats:
        return (self.listed_trips - trips) * self._per_slope

    def forgone_worth(self, trips: Floats) -> Floats:
        return (self.listed_trips - trips) ** 2 * self._per_slope / 2
