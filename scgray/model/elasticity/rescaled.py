"""A demand curve in other units of trips and of cost."""

from collections.abc import Callable
from dataclasses import dataclass

from scgray.model.arrays import Floats
from scgray.model.elasticity.curve import DemandCurve


@dataclass(frozen=True, eq=False)
class Rescaled(DemandCurve):
    """Of a curve that needs no more calibration. Pairs that it couples have the same factors."""

    curve: DemandCurve
    trip_factor: Floats
    cost_factor: Floats

    def trips(self, cost: Floats) -> Floats:
        return self.trip_factor * self.curve.trips(cost / self.cost_factor)

    def fall(self, cost: Floats) -> Floats:
        return self.trip_factor / self.cost_factor * self.curve.fall(cost / self.cost_factor)

    def fall_product(self, cost: Floats) -> Callable[[Floats], Floats]:
        product = self.curve.fall_product(cost / self.cost_factor)
        return lambda change: self.trip_factor * product(change / self.cost_factor)

    def marginal_worth(self, trips: Floats) -> Floats:
        return self.cost_factor * self.curve.marginal_worth(trips / self.trip_factor)

    def forgone_worth(self, trips: Floats) -> Floats:
        return self.trip_factor * self.cost_factor * self.curve.forgone_worth(trips / self.trip_factor)
