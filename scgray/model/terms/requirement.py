"""A limit on a measure, and the augmented Lagrangian by which a descent keeps it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np

from scgray.model.arrays import Array, Floats, Labels
from scgray.model.terms.measures import Measure
from scgray.model.terms.term import Partials, Situation, Term

# Parts of a measure's magnitude. A limit nearer 0 is met to within the first, and steered by the second.
_LEAST_SIZE, _LEAST_UNIT = 1e-3, 0.05
_AIM = 3e-5  # of its unit: a descent aims this far inside, so that errors leave the limit met


class Requirement(NamedTuple):
    name: str
    measure_name: str
    measure: Measure
    limits: tuple[float, ...]  # the first is the run's own, and several draw the trade-off
    sign: float  # 1 for "at most", and −1 for "at least"
    relative: bool  # the limit is a multiple of the value before
    places: Labels  # [row] in words; empty for a total
    unit: str = ""  # of a speed, where it is known

    def against(self, before: Situation) -> "Limit":
        return Limit(self, self.limits[0], self.measure.value(before), self.measure.magnitude(before))


@dataclass(frozen=True, eq=False)
class Limit(Term):
    """A requirement, once the traffic before is known. It adds nothing to an objective but its violation."""

    batches: ClassVar = True
    has_limit: ClassVar = True

    requirement: Requirement
    limit: float
    before: Floats  # [row]
    magnitude: float

    @property
    def bound(self) -> Floats:
        """[row] the limit, in the measure's own terms."""
        if self.requirement.relative:
            return self.limit * self.before
        return self.limit + self.before * self.requirement.measure.is_change

    def size(self, least: float = _LEAST_SIZE) -> Floats:
        stated = self.bound if self.requirement.relative else self.limit + 0 * self.before
        return np.maximum(np.abs(stated), least * self.magnitude)

    def excess(self, at: Situation) -> Floats:
        """[row] above 0 where the limit is broken."""
        return self.requirement.sign * (self.requirement.measure.value(at) - self.bound)

    def tightened(self, part: float) -> "Limit":
        """By this part of its size."""
        least = _LEAST_UNIT * (1.0 if self.requirement.relative else self.magnitude)
        return replace(self, limit=self.limit - self.requirement.sign * part * max(abs(self.limit), least))

    def violation(self, at: Situation) -> Array:
        return (self.excess(at) / self.size()).max(-1, initial=0.0)

    def value(self, at: Situation) -> Array:
        return 0.0

    def partials(self, at: Situation, weight: Array) -> Partials:
        return Partials()


@dataclass(frozen=True, eq=False)
class AugmentedLagrangian(Term):
    """Σ (max(λ + ρc, 0)² − λ²) / 2ρ over the rows c of all limits, after Powell, Hestenes and Rockafellar."""

    limits: Sequence[Limit]
    weight: float  # ρ
    multipliers: Floats | float = 0.0  # [row] λ
    error: float = np.inf  # how far the last update moved them, over ρ

    def value(self, at: Situation) -> Array:
        return (self._pushes(at) ** 2 - np.square(self.multipliers)).sum() / (2 * self.weight)

    def partials(self, at: Situation, weight: Array) -> Partials:
        pushes = np.split(self._pushes(at), np.cumsum([len(limit.before) for limit in self.limits])[:-1])
        parts = (
            limit.requirement.measure.partials(
                at, weight * limit.requirement.sign * push / limit.size(_LEAST_UNIT)
            )
            for limit, push in zip(self.limits, pushes, strict=True)
        )
        return Partials._make(map(sum, zip(*parts, strict=True)))

    def is_active(self, at: Situation) -> bool:
        return bool(self._pushes(at).any())

    @property
    def has_converged(self) -> bool:
        return self.error <= _AIM

    def updated(self, at: Situation) -> "AugmentedLagrangian":
        """After a descent that ended here. ρ rises while the multipliers are slow to settle."""
        pushes = self._pushes(at)
        error = float(np.abs(pushes - self.multipliers).max()) / self.weight
        return AugmentedLagrangian(
            self.limits, self.weight * (4 if error > 0.3 * self.error else 1), pushes, error
        )

    def _pushes(self, at: Situation) -> Floats:
        def shortfall(limit: Limit) -> Floats:
            unit = limit.size(_LEAST_UNIT)  # no flow can aim below a limit of 0
            return (limit.excess(at) + np.minimum(_AIM * unit, np.abs(limit.bound) / 2)) / unit

        return np.maximum(
            self.multipliers + self.weight * np.concatenate([*map(shortfall, self.limits)]), 0.0
        )
