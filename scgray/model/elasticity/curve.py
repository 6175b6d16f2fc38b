"""What every demand function is."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import ClassVar, Self

import numpy as np

from scgray.model.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class DemandCurve(ABC):
    """Trips as a falling function of generalised cost. Arrays are [pair], class by class.

    A pair's trips may depend on other pairs' costs, as when travellers choose their period. The Jacobian must
    then be symmetric, so that the worth of trips exists, and the two products below are overridden.
    """

    couples_pairs: ClassVar[bool] = False  # then periods cannot be solved apart
    needs_cost_before: ClassVar[bool] = False
    in_trips: ClassVar[tuple[str, ...]] = ("listed_trips",)  # the fields that grow with a pair's weight

    listed_trips: Floats  # those of the demand file

    def through(self, cost_before: Floats) -> Self:
        """The curve, given each pair's cost at the equilibrium of the listed trips with nothing decided."""
        return self

    def of_pairs(self, pairs: Ints | Bools, weight: Floats | float = 1.0) -> Self:
        """For some pairs, each standing for `weight` like itself."""
        by_pair = {
            field.name: values[pairs] * (weight if field.name in self.in_trips else 1.0)
            for field in fields(self)
            if len(values := getattr(self, field.name))
        }
        return replace(self, **by_pair)

    @abstractmethod
    def trips(self, cost: Floats) -> Floats: ...

    @abstractmethod
    def fall(self, cost: Floats) -> Floats:
        """−∂ trips / ∂ the pair's own cost."""

    def fall_product(self, cost: Floats) -> Callable[[Floats], Floats]:
        """Multiplies a change of all costs by −∂ trips / ∂ cost."""
        return partial(np.multiply, self.fall(cost))

    def pull_back_forgone(self, cost: Floats, weight: Floats) -> Floats:
        """The gradient of Σ weight × `forgone_worth` in the trips, at those made at this cost."""
        return -weight * cost

    @abstractmethod
    def marginal_worth(self, trips: Floats) -> Floats:
        """The inverse demand. Any finite number where trips are fixed."""

    @abstractmethod
    def forgone_worth(self, trips: Floats) -> Floats:
        """The area under the inverse demand, from `trips` to the listed trips."""


@dataclass(eq=False)
class Calibration:
    curve: DemandCurve | None  # None with fixed demand, and while the curve waits for the costs before
