"""Iterated local search over subsets, in which a surrogate model proposes and equilibria decide."""

import numpy as np

from scgray.methods.selection.kicks import CHANCES, KICKS, Kick, KickOrigin
from scgray.methods.selection.surrogate import Iterate, Surrogate
from scgray.methods.selection.tuning import TUNING
from scgray.model.arrays import Bools, Floats

_LEAST_EFFORT = 0.3  # of a kick, in evaluations


class IteratedSearch:
    """On one surrogate, at one penalty. Its model learns from every step."""

    def __init__(self, surrogate: Surrogate, penalty: float, max_links: int, typical_worth: float) -> None:
        self._surrogate, self._penalty, self._max_links = surrogate, penalty, max_links
        self._worth, self._model = typical_worth, surrogate.model(penalty)
        self._none = np.zeros(len(surrogate.variables), bool)
        self._steps = 0
        self._ends: dict[bytes, Iterate] = {}  # by set

    def resize(self, start: Iterate, barred: Bools) -> Iterate:
        """To the limit in several steps, by way of half as many links again if it starts below."""
        limit, size = self._max_links, len(start.members)
        most = size if size > limit else limit + max((limit - size) // 2, 1)
        rising = [max(round(part * most), 1) for part in (0.07, 0.17, 0.33, 0.5, 0.67, 0.83, 1)]
        falling = [limit + round(part * (most - limit)) for part in (0.7, 0.4, 0.2, 0)]
        sizes = [step for step in rising if step > size] + falling
        return self.descend(self._through(start, tuple(sizes), barred, self._none), barred)

    def iterate(self, start: Iterate, evaluations: int, random: np.random.Generator) -> list[Iterate]:
        """Kick and descend for about this long. Gives the good ends, one for each set, best first."""
        here, kicks = self.descend(start, self._none), 0
        self._ends[here.members.tobytes()] = here
        while self._steps + _LEAST_EFFORT * kicks < evaluations:
            kicks += 1
            self._model.centre(here.point, here.gradient)
            draw = KICKS[random.choice(len(KICKS), p=CHANCES)]
            donors, series = self._surrogate.donors, self._surrogate.series
            kick = draw(
                KickOrigin(self._model, here.point, self._max_links, self._worth, donors, series, random)
            )
            if kick is None or (self._is_known(kick.point) and not _same_set(kick.point, here.point)):
                continue
            end = self._follow(here, kick)
            if end.value < here.value + TUNING.nearly * self._worth:
                known = self._ends.get(end.members.tobytes(), end)
                self._ends[end.members.tobytes()] = min(known, end, key=self._merit)
            if self._merit(end) < self._merit(here) + TUNING.temperature * self._worth * random.exponential():
                here = end
        return sorted(self._ends.values(), key=lambda end: end.value + end.objective)

    def descend(self, here: Iterate, barred: Bools, bar: float = np.inf) -> Iterate:
        """Newton steps, and swaps to sets not yet known, until they gain too little or cannot get below `bar`."""
        model, least_gain = self._model, TUNING.least_gain * self._worth
        for _ in range(TUNING.most_steps):
            model.centre(here.point, here.gradient)
            fit = model.best_set(here.members, self._max_links, barred, self._none, least_gain)
            if self._is_known(model.point(fit)):
                fit = model.fit(here.members)
            gain = model(here.point) - fit.cost
            if gain < least_gain or here.value - TUNING.optimism * gain > bar:
                break
            here = min(here, self._step(here, model.point(fit)), key=lambda end: end.value)
        return here

    def _follow(self, here: Iterate, kick: Kick) -> Iterate:
        landed = self._through(self._step(here, kick.point), kick.sizes, kick.barred, kick.kept)
        return self.descend(landed, kick.barred, here.value + TUNING.nearly * self._worth)

    def _through(self, here: Iterate, sizes: tuple[int, ...], barred: Bools, kept: Bools) -> Iterate:
        """Take the model's best set of each size, whether or not that is better."""
        for index, size in enumerate(sizes):
            if index == 0 or size != sizes[index - 1]:
                self._model.centre(here.point, here.gradient)
                fit = self._model.best_set(here.members, size, barred, kept, TUNING.least_gain * self._worth)
                here = self._step(here, self._model.point(fit))
        return here

    def _step(self, here: Iterate, point: Floats) -> Iterate:
        there = self._surrogate.visit(point, self._penalty)
        rise, expected = there.value - here.value, float(here.gradient @ (there.point - here.point))
        overshoot = 2 * (rise - expected) if rise > 0 else 0.0
        self._model.learn(here.point, there.point, there.gradient - here.gradient, overshoot)
        self._steps += 1
        return there

    def _merit(self, end: Iterate) -> float:
        """Smoothing misjudges sets, but the true objective is fair only near its own minimum."""
        return end.value + (end.objective - end.value) * self._penalty / (self._penalty + TUNING.even)

    def _is_known(self, point: Floats) -> bool:
        return np.flatnonzero(point).tobytes() in self._ends


def _same_set(one: Floats, other: Floats) -> bool:
    return np.array_equal(one > 0, other > 0)
