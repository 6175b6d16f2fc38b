"""A leader who widens roads."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from scgray.model.arrays import Floats
from scgray.model.controls import Controls
from scgray.model.leaders.base import Congestion, Leader, Relaxation

_IDLE = 1e-9  # of all travel time


class Capacity(Leader):
    kind = "capacity"
    relaxation = Relaxation.CONVEX

    def controls(self, base: Controls, decision: Floats) -> Controls:
        added = np.bincount(self.link, self.factor * decision[self.variable], len(base.capacity))
        return base._replace(capacity=base.capacity + added)

    def pull_back(self, gradient: Controls) -> Floats:
        return self.sum_by_variable(self.factor * gradient.capacity[self.link])

    def scale(self, before: Congestion) -> Floats:
        # Some files give uncongested links an enormous capacity.
        return self.mean_by_variable(np.minimum(before.capacity[self.link], before.volume.max()))

    def simplest(self, decision: Floats, at_least: Congestion) -> Floats:
        """Without what would save no time, even at its first unit."""
        saving, lower = (
            self.sum_by_variable(self.factor * at_least.capacity_saving[self.link]),
            self.feasible.lower,
        )
        return np.where(np.abs(saving) * (decision - lower) <= _IDLE, lower, decision)

    def over_periods(self, first_links: Sequence[int], weights: Sequence[float]) -> Self:
        return replace(
            super().over_periods(first_links, weights), factor=np.outer(weights, self.factors).ravel()
        )
