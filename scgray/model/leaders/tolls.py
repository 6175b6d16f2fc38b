"""A leader who sets tolls."""

from dataclasses import dataclass

import numpy as np

from scgray.model.arrays import Floats, Labels
from scgray.model.controls import Controls
from scgray.model.leaders.base import Congestion, Leader, Relaxation


@dataclass(frozen=True, eq=False)
class Tolls(Leader):
    kind = "toll"
    relaxation = Relaxation.TRANSFER

    period: Labels | None = None  # [candidate] the one in which it is charged; None if each is in all

    def controls(self, base: Controls, decision: Floats) -> Controls:
        (classes, links), toll = base.toll.shape, self.factor * decision[self.variable]
        return base._replace(
            toll=np.array([np.bincount(self.link, toll * pays, links) for pays in self.payers(classes)])
        )

    def pull_back(self, gradient: Controls) -> Floats:
        paid = gradient.toll[:, self.link] * self.payers(len(gradient.toll))
        return self.sum_by_variable(self.factor * paid.sum(0))

    def scale(self, before: Congestion) -> Floats:
        trip_cost, external = self._payers_mean(before.trip_cost), np.abs(self.marginal_cost_tolls(before))
        return np.maximum(np.clip(external, np.median(external), trip_cost), 0.01 * trip_cost)

    def reach(self, before: Congestion, scale: Floats) -> Floats:
        """One and a half times the cost of the mean trip."""
        dearest = (self.payers(len(before.trip_cost)) * before.trip_cost).max(0)
        return np.maximum(1.5 * self.mean_by_variable(dearest), scale)

    def informed_start(self, at: Congestion, scale: Floats) -> Floats:
        return self.marginal_cost_tolls(at)

    def score_denominator(self, baseline: float, bound: float) -> float:
        return baseline - bound

    def marginal_cost_tolls(self, at: Congestion) -> Floats:
        """[variable] the delay that a payer causes the others, in money."""
        return self._payers_mean(at.external_cost[:, self.link])

    def _payers_mean(self, by_class_and_candidate: Floats) -> Floats:
        payers = self.payers(len(by_class_and_candidate))
        return self.mean_by_variable((by_class_and_candidate * payers).sum(0) / payers.sum(0))
