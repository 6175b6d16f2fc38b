"""A leader who sets tolls."""

import numpy as np

from scgray.model.arrays import Floats
from scgray.model.controls import Controls
from scgray.model.leaders.base import Leader


class Tolls(Leader):
    kind = "toll"

    def controls(self, base: Controls, decision: Floats) -> Controls:
        (classes, links), toll = base.toll.shape, self.factor * decision[self.variable]
        return base._replace(
            toll=np.array([np.bincount(self.link, toll * pays, links) for pays in self.payers(classes)])
        )

    def pull_back(self, gradient: Controls) -> Floats:
        paid = gradient.toll[:, self.link] * self.payers(len(gradient.toll))
        return self.sum_by_variable(self.factor * paid.sum(0))
