"""What the social cost in money has beyond the social cost at one value of time."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from scgray.model.arrays import Array, Floats
from scgray.model.terms.term import Partials, Situation, Term


@dataclass(frozen=True, eq=False)
class ClassCosts(Term):
    """Σ per_time × (vehicle time + the worth of trips forgone) + per_vehicle × flow."""

    batches: ClassVar = True

    per_time: Floats  # [class, 1]
    per_vehicle: Floats  # [class, link]

    def value(self, at: Situation) -> Array:
        forgone = (self.per_time * np.atleast_2d(at.traffic.forgone)).sum((-2, -1))
        return (at.traffic.flow * self._cost(at)).sum((-2, -1)) + forgone

    def partials(self, at: Situation, weight: Array) -> Partials:
        return Partials(
            flow=weight * self._cost(at),
            forgone=weight * self.per_time,
            time=weight * (self.per_time * at.traffic.flow).sum(0),
        )

    def _cost(self, at: Situation) -> Floats:
        return self.per_time * at.time[..., None, :] + self.per_vehicle
