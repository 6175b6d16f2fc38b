"""What a requirement can limit. Each measure is a vector: one total, or a figure for each road in each period."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from scgray.model.arrays import Array, Floats, Ints
from scgray.model.emissions import Emissions
from scgray.model.terms.term import Partials, Situation, Term


class Scope(NamedTuple):
    """Which links add up to each row of a measure, and whose traffic counts."""

    link: Ints  # [entry]
    row: Ints  # [entry] in order, with no row left out
    weight: Floats  # [entry]
    classes: Floats  # [class, 1] 1 or 0
    periods: Floats  # [period] the weight of the links there, for what is not on links


@dataclass(frozen=True, eq=False)
class Measure(Term):
    batches: ClassVar = True
    is_change: ClassVar[bool] = False  # users see its change from before, and not its level

    scope: Scope

    @property
    def needs_the_split(self) -> bool:
        """Whether it depends on which class takes which of two equally dear routes."""
        return not (self.scope.classes.all() or isinstance(self, Trips | ConsumerSurplus))

    @abstractmethod
    def by_link(self, at: Situation) -> Floats: ...

    @abstractmethod
    def pull_back(self, at: Situation, weight: Floats) -> Partials:
        """Of Σ weight × `by_link`."""

    def value(self, at: Situation) -> Array:
        link, row, weight, *_ = self.scope
        return np.add.reduceat(
            self.by_link(at)[..., link] * weight, np.flatnonzero(np.diff(row, prepend=-1)), -1
        )

    def partials(self, at: Situation, weight: Array) -> Partials:
        scope = self.scope
        by_link = np.bincount(scope.link, scope.weight * weight[scope.row], len(at.time))
        return self.pull_back(at, by_link.astype(np.float64))

    def magnitude(self, before: Situation) -> float:
        """The size of its figures, beside which a limit near 0 is judged."""
        return float(np.abs(self.value(before)).mean()) or 1.0

    def _flow(self, at: Situation) -> Floats:
        return at.traffic.flow * self.scope.classes

    def _total(self, by_class_and_period: Array) -> Floats:
        return (by_class_and_period * self.scope.classes * self.scope.periods).sum((-2, -1))[..., None]


@dataclass(frozen=True, eq=False)
class Total(Term):
    """A measure of one row, as a term of an objective."""

    batches: ClassVar = True

    measure: Measure

    def value(self, at: Situation) -> Array:
        return self.measure.value(at)[..., 0]

    def partials(self, at: Situation, weight: Array) -> Partials:
        return self.measure.partials(at, np.full(1, weight))


class Flow(Measure):
    """In vehicles. With lengths among the scope's weights, it is their distance."""

    def by_link(self, at: Situation) -> Floats:
        return self._flow(at).sum(-2)

    def pull_back(self, at: Situation, weight: Floats) -> Partials:
        return Partials(flow=weight * self.scope.classes)


class TravelTime(Measure):
    def by_link(self, at: Situation) -> Floats:
        return self._flow(at).sum(-2) * at.time

    def pull_back(self, at: Situation, weight: Floats) -> Partials:
        return Partials(flow=weight * at.time * self.scope.classes, time=weight * self._flow(at).sum(0))


@dataclass(frozen=True, eq=False)
class Co2(Measure):
    """In tonnes."""

    emissions: Emissions
    length: Floats  # [link]

    @property
    def needs_the_split(self) -> bool:
        return super().needs_the_split or len(set(self.emissions.curves)) > 1

    def by_link(self, at: Situation) -> Floats:
        return (self._flow(at) * self.emissions.tonnes(self.length, at.time)).sum(-2)

    def pull_back(self, at: Situation, weight: Floats) -> Partials:
        return Partials(
            flow=weight * self.emissions.tonnes(self.length, at.time) * self.scope.classes,
            time=weight * (self._flow(at) * self.emissions.slope(self.length, at.time)).sum(0),
        )


@dataclass(frozen=True, eq=False)
class TollRevenue(Measure):
    """Of the leader's own tolls, less its subsidies."""

    value_of_time: Floats  # [class, 1]
    of_projects: Floats  # [class, link] the tolls that they bring

    def by_link(self, at: Situation) -> Floats:
        return (self._flow(at) * (at.controls.toll + self.of_projects)).sum(-2)

    def pull_back(self, at: Situation, weight: Floats) -> Partials:
        by_flow = weight * (at.controls.toll + self.of_projects) * self.scope.classes
        return Partials(flow=by_flow, toll=weight * self._flow(at))

    def magnitude(self, before: Situation) -> float:
        """There is none before, so a tenth of what the payers' time is worth."""
        return 0.1 * float((self._flow(before) * self.value_of_time * before.time).sum()) or 1.0


@dataclass(frozen=True, eq=False)
class VolumeOverCapacity(Measure):
    pce: Floats  # [class, 1]
    preload: Floats | float

    def by_link(self, at: Situation) -> Floats:
        return ((at.traffic.flow * self.pce).sum(-2) + self.preload) / at.controls.capacity

    def pull_back(self, at: Situation, weight: Floats) -> Partials:
        per_capacity = weight / at.controls.capacity
        return Partials(flow=per_capacity * self.pce, capacity=-per_capacity * self.by_link(at))


class Speed(Measure):
    """The lengths are among the scope's weights."""

    def by_link(self, at: Situation) -> Floats:
        return 1 / np.where(at.time > 0, at.time, np.inf)

    def pull_back(self, at: Situation, weight: Floats) -> Partials:
        return Partials(time=-weight * self.by_link(at) ** 2)


class Trips(Flow):
    def value(self, at: Situation) -> Array:
        return self._total(at.traffic.trips) + np.zeros((*at.time.shape[:-1], 1))

    def partials(self, at: Situation, weight: Array) -> Partials:
        return Partials(trips=weight * self.scope.classes * self.scope.periods)


@dataclass(frozen=True, eq=False)
class ConsumerSurplus(Measure):
    """In money, as the appraisal counts it."""

    is_change: ClassVar = True

    value_of_time: Floats  # [class, 1]
    fixed: Floats  # [class, link] what a vehicle pays in existing tolls, and what its distance is worth

    def by_link(self, at: Situation) -> Floats:
        return -(self._flow(at) * self._per_vehicle(at)).sum(-2)

    def pull_back(self, at: Situation, weight: Floats) -> Partials:
        paying = -weight * self._flow(at)
        by_flow = -weight * self.scope.classes * self._per_vehicle(at)
        return Partials(flow=by_flow, toll=paying, time=(paying * self.value_of_time).sum(0))

    def value(self, at: Situation) -> Array:
        return super().value(at) - self._total(self.value_of_time * at.traffic.forgone)

    def partials(self, at: Situation, weight: Array) -> Partials:
        by_forgone = -weight * self.value_of_time * self.scope.classes * self.scope.periods
        return super().partials(at, weight)._replace(forgone=by_forgone)

    def _per_vehicle(self, at: Situation) -> Floats:
        return self.value_of_time * at.time[..., None, :] + self.fixed + at.controls.toll
