"""The terms that the keys of [leader] give."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from scgray.model import custom
from scgray.model.arrays import Array, Floats, Ints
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


@dataclass(frozen=True, eq=False)
class UserFunction(Term):
    """Torch tensors flow [class, link], time [link] and decision[variables] to a scalar tensor."""

    function: Callable[..., Any]
    variables: Ints

    def value(self, at: Situation) -> Array:
        return custom.call(self.function, self._inputs(at), (), "objective")

    def partials(self, at: Situation, weight: Array) -> Partials:
        flow, time, shown = custom.pull_back(
            self.function, self._inputs(at), weight * np.ones(1), "objective"
        )
        return Partials(flow=flow, time=time, decision=np.bincount(self.variables, shown, len(at.decision)))

    def _inputs(self, at: Situation) -> tuple[Floats, Floats, Floats]:
        return at.traffic.flow, at.time, at.decision[self.variables]
