"""A leader who widens roads."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from scgray.model.arrays import Floats
from scgray.model.controls import Controls
from scgray.model.leaders.base import Leader


class Capacity(Leader):
    kind = "capacity"

    def controls(self, base: Controls, decision: Floats) -> Controls:
        added = np.bincount(self.link, self.factor * decision[self.variable], len(base.capacity))
        return base._replace(capacity=base.capacity + added)

    def pull_back(self, gradient: Controls) -> Floats:
        return self.sum_by_variable(self.factor * gradient.capacity[self.link])

    def over_periods(self, first_links: Sequence[int], weights: Sequence[float]) -> Self:
        return replace(
            super().over_periods(first_links, weights), factor=np.outer(weights, self.factors).ravel()
        )
