"""A leader who sets tolls."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from scgray.model.arrays import Floats, Ints, Labels
from scgray.model.controls import Controls
from scgray.model.leaders.base import Congestion, Leader, Relaxation


@dataclass(frozen=True, eq=False)
class Tolls(Leader):
    kind = "toll"
    relaxation = Relaxation.TRANSFER

    period: Labels | None = None  # [candidate] the one in which it is charged; None if each is in all
    # [candidate] the area whose charge it is part of, and which charge: "" for a link's own toll. None without any.
    area: Labels | None = None
    charge: Labels | None = None

    def of_candidates(self, source: Ints) -> Self:
        """With these candidates, some perhaps several times, and the same variables."""
        names = ("link", "traveller_class", "variable", "period", "area", "charge")
        taken = {name: own[source] for name in names if (own := getattr(self, name)) is not None}
        return replace(self, factor=self.factors[source], **taken)

    def controls(self, base: Controls, decision: Floats) -> Controls:
        (classes, links), toll = base.toll.shape, self.factor * decision[self.variable]
        return base._replace(
            toll=np.array([np.bincount(self.link, toll * pays, links) for pays in self.part_paid(classes)])
        )

    def pull_back(self, gradient: Controls) -> Floats:
        paid = gradient.toll[:, self.link] * self.part_paid(len(gradient.toll))
        return self.sum_by_variable(self.factor * paid.sum(0))

    def scale(self, before: Congestion) -> Floats:
        trip_cost, external = self._payers_mean(before.trip_cost), np.abs(self.marginal_cost_tolls(before))
        return np.maximum(np.clip(external, np.median(external), trip_cost), 0.01 * trip_cost)

    def reach(self, before: Congestion, scale: Floats) -> Floats:
        """One and a half times the cost of the mean trip."""
        part = self.part_paid(len(before.trip_cost))
        dearest = (before.trip_cost / np.where(part > 0, part, np.inf)).max(0)
        return np.maximum(1.5 * self.mean_by_variable(dearest), scale)

    def informed_start(self, at: Congestion, scale: Floats) -> Floats:
        return self.marginal_cost_tolls(at)

    def score_denominator(self, baseline: float, bound: float) -> float:
        return baseline - bound

    def marginal_cost_tolls(self, at: Congestion) -> Floats:
        """[variable] the delay that a payer causes the others, in money."""
        return self._payers_mean(at.external_cost[:, self.link])

    def _payers_mean(self, by_class_and_candidate: Floats) -> Floats:
        """[variable] the toll at which its payers pay this much, on average."""
        part = self.part_paid(len(by_class_and_candidate))
        wanted = (by_class_and_candidate * (part > 0)).sum(0)
        return self.mean_by_variable(wanted / np.where(part.any(0), part.sum(0), np.inf))
