"""The terms that the keys of [leader] give."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from scgray.model.arrays import Array, Floats
from scgray.model.terms.term import Partials, Situation, Term


@dataclass(frozen=True, eq=False)
class SocialCost(Term):
    """Total travel time. With elastic demand, also the cost of distance and the worth of the trips forgone."""

    batches: ClassVar = True

    distance: Floats | None  # see `LinkCosts`

    def value(self, at: Situation) -> Array:
        total = (at.traffic.flow * self._per_vehicle(at)).sum((-2, -1))
        return total if self.distance is None else total + np.atleast_2d(at.traffic.forgone).sum((-2, -1))

    def partials(self, at: Situation, weight: Array) -> Partials:
        by_time = weight * at.traffic.flow.sum(0)
        return Partials(flow=weight * self._per_vehicle(at), forgone=weight, time=by_time)

    def _per_vehicle(self, at: Situation) -> Floats:
        time = at.time[..., None, :]
        return time if self.distance is None else time + self.distance


class Revenue(Term):
    """Of the leader's own tolls."""

    batches = True

    def value(self, at: Situation) -> Array:
        return (at.traffic.flow * at.controls.toll).sum((-2, -1))

    def partials(self, at: Situation, weight: Array) -> Partials:
        return Partials(flow=weight * at.controls.toll, toll=weight * at.traffic.flow)


@dataclass(frozen=True, eq=False)
class Spending(Term):
    """Σ weight × decision^exponent."""

    batches: ClassVar = True

    weight: Floats  # [variable]
    exponent: int

    def value(self, at: Situation) -> Array:
        return at.decision**self.exponent @ self.weight

    def partials(self, at: Situation, weight: Array) -> Partials:
        return Partials(decision=weight * self.exponent * self.weight * at.decision ** (self.exponent - 1))
