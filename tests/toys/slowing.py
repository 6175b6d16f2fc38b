"""A kind of leader."""

import numpy as np

from scgray.model.leaders.base import Leader


class Slowing(Leader):
    """Adds to the free-flow time of its links."""

    kind = "slowing"

    def controls(self, base, decision):
        added = np.bincount(self.link, self.factor * decision[self.variable], len(base.free_flow_time))
        return base._replace(free_flow_time=base.free_flow_time + added)

    def pull_back(self, gradient):
        return self.sum_by_variable(self.factor * gradient.free_flow_time[self.link])
