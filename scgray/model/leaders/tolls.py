"""A leader who sets tolls."""

from dataclasses import dataclass

import numpy as np

from scgray.model.arrays import Floats, Labels
from scgray.model.controls import Controls
from scgray.model.leaders.base import Leader


@dataclass(frozen=True, eq=False)
class Tolls(Leader):
    kind = "toll"

    period: Labels | None = None  # [candidate] the one in which it is charged; None if each is in all

    def controls(self, base: Controls, decision: Floats) -> Controls:
        (classes, links), toll = base.toll.shape, self.factor * decision[self.variable]
        return base._replace(
            toll=np.array([np.bincount(self.link, toll * pays, links) for pays in self.payers(classes)])
        )

    def pull_back(self, gradient: Controls) -> Floats:
        paid = gradient.toll[:, self.link] * self.payers(len(gradient.toll))
        return self.sum_by_variable(self.factor * paid.sum(0))
