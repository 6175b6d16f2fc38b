"""The kicks of the iterated local search: ways to leave a set that no single change improves."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scgray.methods.selection.quadratic import Moves, Quadratic
from scgray.methods.selection.tuning import TUNING
from scgray.model.arrays import Bools, Floats, Ints

_ALIKE = 0.7  # the correlation above which two variables do one job, as links in series do


class Kick(NamedTuple):
    """Go to `point`, and from there to the model's best set of each size in turn."""

    point: Floats
    sizes: tuple[int, ...]
    barred: Bools  # may not enter
    kept: Bools  # may not leave on the way


@dataclass(frozen=True, eq=False)
class KickOrigin:
    """Where a kick starts. The model is centred on `point`."""

    model: Quadratic
    point: Floats
    max_links: int
    typical_worth: float  # of a link
    random: np.random.Generator

    @property
    def removable(self) -> Ints:
        return np.flatnonzero((self.point > 0) & (self.model.feasible.lower == 0))

    def marked(self, *variables: int) -> Bools:
        return np.isin(np.arange(len(self.point)), variables)

    def likeness(self, variables: Ints) -> Floats:
        """[one of these, variable] the correlation of their effects."""
        size = np.sqrt(self.model.hessian.diagonal())
        return self.model.hessian[variables] / size[variables, None] / size


def admit(at: KickOrigin) -> Kick | None:
    """Add a promising variable, and see which other one it makes needless."""
    fit = at.model.fit(np.flatnonzero(at.point))
    gain = Moves(at.model, fit).adding()
    if not gain.sum() > 0:
        return None
    entering = int(at.random.choice(len(gain), p=gain / gain.sum()))
    fit = at.model.fit(np.append(fit.members, entering))
    return Kick(at.model.point(fit), (at.max_links,), at.marked(), at.marked(entering))


def evict(at: KickOrigin) -> Kick | None:
    """Do without a member and perhaps some that it interacts with, and without all that would do their job."""
    if not len(members := at.removable):
        return None
    bond = np.abs(at.likeness(at.random.choice(members, 1))[0, members]) * at.random.uniform(
        0.6, 1, len(members)
    )
    leaving = members[np.argsort(-bond)[: 1 + int(at.random.random() ** 2 * 0.3 * at.max_links)]]
    barred = at.likeness(leaving).max(0) > _ALIKE
    staying = np.setdiff1d(np.flatnonzero(at.point), leaving)
    fit = at.model.best_set(staying, at.max_links, barred, at.marked(), TUNING.least_gain * at.typical_worth)
    return Kick(at.model.point(fit), (), barred, at.marked())


def leap(at: KickOrigin) -> Kick | None:
    """Give any variable any value. Along one toll the objective is a sawtooth, whose next tooth no gradient shows."""
    point, feasible = at.point.copy(), at.model.feasible
    members = np.flatnonzero(point)
    variable = int(at.random.choice(members if len(members) and at.random.random() < 0.3 else len(point)))
    if not point[variable] and len(members) >= at.max_links:
        if not len(at.removable):
            return None
        point[at.random.choice(at.removable)] = 0.0
    point[variable] = max(point[variable], 1.0) * np.exp(at.random.uniform(np.log(0.1), np.log(4.0)))
    return Kick(feasible.project(point), (), at.marked(), at.marked())


KICKS = (admit, evict, leap)
CHANCES = (0.43, 0.3, 0.27)
