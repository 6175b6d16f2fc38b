"""The kicks of the iterated local search: ways to leave a set that no single change improves."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scgray.methods.selection.quadratic import Moves, Quadratic
from scgray.methods.selection.surrogate import Series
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
    donors: Floats  # [decision, variable] other good ones
    series: Series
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


def slide(at: KickOrigin) -> Kick | None:
    """Hand a value on to the link before or after. The model knows such stand-ins only where routes nearly tie."""
    members = at.removable
    chance = (at.series.bond[members] * (at.point == 0)) ** 2
    if not chance.sum() > 0:
        return admit(at)
    place, entering = np.unravel_index(
        at.random.choice(chance.size, p=chance.ravel() / chance.sum()), chance.shape
    )
    point, leaving, scale = at.point.copy(), int(members[place]), at.series.scale
    point[leaving], point[entering] = 0.0, point[leaving] * scale[leaving] / scale[entering]
    return Kick(at.model.feasible.project(point), (), at.marked(leaving), at.marked())


def admit(at: KickOrigin) -> Kick | None:
    """Add a promising variable, and see which other one it makes needless."""
    fit = at.model.fit(np.flatnonzero(at.point))
    gain = Moves(at.model, fit).adding()
    if not gain.sum() > 0:
        return None
    entering = int(at.random.choice(len(gain), p=gain / gain.sum()))
    fit = at.model.fit(np.append(fit.members, entering))
    return Kick(at.model.point(fit), (at.max_links,), at.marked(), at.marked(entering))


def borrow(at: KickOrigin) -> Kick | None:
    """Take over a neighbourhood from another decision. Two good sets are often each the better somewhere."""
    donor, new = np.nonzero((at.donors > 0) & (at.point == 0))
    if not len(new):
        return admit(at)
    drawn = at.random.integers(len(new))
    values, bond = at.donors[donor[drawn]], np.abs(at.likeness(new[[drawn]])[0])
    entering = (values > 0) & (at.point == 0) & (bond >= np.exp(at.random.uniform(np.log(0.03), np.log(0.5))))
    leaving = (at.likeness(np.flatnonzero(entering)).max(0) > _ALIKE / 2) & (values == 0)
    point = np.where(entering | leaving, values, at.point)
    sizes = (at.max_links,) if np.count_nonzero(point) > at.max_links else ()
    return Kick(point, sizes, leaving, entering)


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


KICKS = (slide, admit, borrow, evict, leap)
CHANCES = (0.27, 0.23, 0.25, 0.14, 0.11)
