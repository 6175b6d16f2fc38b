"""What every demand function is."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields, replace
from typing import ClassVar, Self

from scgray.model.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class DemandCurve(ABC):
    """Trips as a falling function of generalised cost. Arrays are [pair], class by class."""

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
        """−d trips / d cost."""

    @abstractmethod
    def marginal_worth(self, trips: Floats) -> Floats:
        """The inverse demand. Any finite number where trips are fixed."""

    @abstractmethod
    def forgone_worth(self, trips: Floats) -> Floats:
        """The area under the inverse demand, from `trips` to the listed trips."""
