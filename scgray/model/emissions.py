"""CO2 from each link's mean speed. That misses stops and starts within a link, so the figure is rough."""

from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np
from numpy.polynomial import Polynomial

from scgray.model.arrays import Floats

KILOMETRES_PER_MILE = 1.609344
_TONNES_PER_GRAM = 1e-6
_LEAST_HOURS = 1e-30  # a link that takes no time is faster than any curve's end


class SpeedCurve(Protocol):
    """Grams per kilometre against km/h, constant beyond its ends."""

    @property
    def knots(self) -> Floats:
        """Rising speeds, from one end to the other, between which it is monotone."""

    def grams(self, speed: Floats) -> Floats: ...

    def slope(self, speed: Floats) -> Floats: ...


@dataclass(frozen=True)
class CarCurve:
    """Barth and Boriboonsomsin's fit for cars: ln(grams per mile) is a quartic in mph."""

    _LOGARITHM: ClassVar = Polynomial(
        [7.613534994965560, -0.138565467462594, 0.003915102063854, -0.000049451361017, 0.000000238630156]
    )
    _RATE: ClassVar = _LOGARITHM.deriv()
    _ENDS: ClassVar = (5.0, 80.0)  # mph

    @property
    def knots(self) -> Floats:
        return KILOMETRES_PER_MILE * np.union1d(self._RATE.roots().real.clip(*self._ENDS), self._ENDS)

    def grams(self, speed: Floats) -> Floats:
        return np.exp(self._LOGARITHM((speed / KILOMETRES_PER_MILE).clip(*self._ENDS))) / KILOMETRES_PER_MILE

    def slope(self, speed: Floats) -> Floats:
        mph = speed / KILOMETRES_PER_MILE
        within = mph.clip(*self._ENDS)
        return (within == mph) * self.grams(speed) * self._RATE(within) / KILOMETRES_PER_MILE


@dataclass(frozen=True)
class TableCurve:
    """Straight lines between the rows of a table."""

    speeds: tuple[float, ...]  # rising
    values: tuple[float, ...]

    @property
    def knots(self) -> Floats:
        return np.array(self.speeds)

    def grams(self, speed: Floats) -> Floats:
        return np.interp(speed, self.speeds, self.values)

    def slope(self, speed: Floats) -> Floats:
        slopes = np.pad(np.diff(self.values) / np.diff(self.speeds), 1)
        return slopes[np.searchsorted(self.speeds, speed)]


@dataclass(frozen=True, eq=False)
class Emissions:
    """Its methods take lengths [link] and times [..., link] in the scenario's units, and give [..., class, link]."""

    curves: tuple[SpeedCurve, ...]  # [class]
    kilometres: float  # in a unit of length
    hours: float  # in a unit of time
    price: float = 0.0  # money per tonne

    def tonnes(self, length: Floats, time: Floats) -> Floats:
        """Of one vehicle."""
        speed = self._speed(length, time)
        return self._along(length, [curve.grams(speed) for curve in self.curves])

    def slope(self, length: Floats, time: Floats) -> Floats:
        """∂ tonnes / ∂ time."""
        speed = self._speed(length, time)
        by_time = -speed * self.hours / (self.hours * time + _LEAST_HOURS)
        return self._along(length, [curve.slope(speed) * by_time for curve in self.curves])

    def least_tonnes(self, length: Floats, least_time: Floats) -> Floats:
        """Of one vehicle, however long beyond `least_time` it takes."""
        fastest = self._speed(length, least_time)
        return self._along(
            length, [curve.grams(np.minimum.outer(curve.knots, fastest)).min(0) for curve in self.curves]
        )

    def _speed(self, length: Floats, time: Floats) -> Floats:
        return self.kilometres * length / (self.hours * time + _LEAST_HOURS)

    def _along(self, length: Floats, grams_per_kilometre: list[Floats]) -> Floats:
        return _TONNES_PER_GRAM * self.kilometres * length * np.stack(grams_per_kilometre, -2)
