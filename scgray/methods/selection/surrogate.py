"""What a walk sees: a smoothed objective over a shortlist of the variables, and a model of it."""

from typing import NamedTuple

import numpy as np
import scipy.linalg

from scgray.methods.selection.curvature import Curvature
from scgray.methods.selection.quadratic import Quadratic
from scgray.methods.selection.series import bonds
from scgray.methods.selection.smoothing import Reading
from scgray.methods.selection.surveyor import Surveyor
from scgray.model.arrays import Bools, Floats, Ints

_SHORTLIST = 600  # variables beside those in use
# Added to the model's diagonal, as parts of it. Newcomers are picked where the model errs in their favour.
_DOUBT_OF_MEMBERS, _DOUBT_OF_NEWCOMERS = 0.1, 0.3
_LONGEST_STEP = 3.0  # of one variable alone, in its scale


class Iterate(NamedTuple):
    """Arrays are over the shortlist, in units of each variable's scale."""

    point: Floats
    value: float  # smoothed
    gradient: Floats
    objective: float

    @property
    def members(self) -> Ints:
        return np.flatnonzero(self.point)


class Series(NamedTuple):
    """Which variables of the shortlist follow one another on the road."""

    bond: Floats  # [variable, variable] the smaller flow over the larger, if they do; else 0
    scale: Floats  # [variable]


class Surrogate:
    """Surveyed at one decision, `origin`, and good for some way around it."""

    def __init__(
        self,
        surveyor: Surveyor,
        decision: Floats,
        penalty: float,
        donors: Floats,
        random: np.random.Generator,
    ) -> None:
        search, self._surveyor = surveyor.search, surveyor
        scale, feasible = search.references.scale, search.feasible
        reading = surveyor.read(decision, penalty)
        equilibrium = surveyor.equilibrium(decision, penalty)
        self._curvature = Curvature(search, equilibrium, random)
        self.variables = _shortlist(
            (decision > 0) | donors.any(0), reading.gradient * scale, self._curvature, feasible.upper
        )
        self._scale = scale[self.variables]
        self.feasible = feasible.among(self.variables, self._scale)
        self.series = Series(
            bonds(search.problem, self.variables, self.variables, equilibrium.flow), self._scale
        )
        self.origin, self.donors = self._spot(reading), donors[:, self.variables] / self._scale

    def model(self, penalty: float) -> Quadratic:
        hessian = self._curvature.hessian(self.variables, self._surveyor.modelled(penalty))
        diagonal = np.maximum(hessian.diagonal(), 0.0)
        doubted = diagonal * (1 + np.where(self.origin.point > 0, _DOUBT_OF_MEMBERS, _DOUBT_OF_NEWCOMERS))
        doubted = np.maximum(doubted, np.abs(self.origin.gradient) / _LONGEST_STEP)
        np.fill_diagonal(
            hessian, doubted + 1e-6 * max(doubted.max(), self._surveyor.search.references.potential_gain)
        )
        return Quadratic(_positive_definite(hessian), self.feasible)

    def decision(self, point: Floats) -> Floats:
        feasible = self._surveyor.search.feasible
        decision = np.zeros(feasible.size)
        decision[self.variables] = point * self._scale
        return feasible.limited_to(None).project(decision, self._surveyor.search.references.scale**2)

    def visit(self, point: Floats, penalty: float) -> Iterate:
        return self._spot(self._surveyor.read(self.decision(point), penalty))

    def _spot(self, reading: Reading) -> Iterate:
        point, gradient = reading.decision[self.variables], reading.gradient[self.variables]
        return Iterate(point / self._scale, reading.value, gradient * self._scale, reading.objective)


def _shortlist(used: Bools, gradient: Floats, curvature: Curvature, upper: Floats) -> Ints:
    """Those in use, those that promise most now, and half as many that move much traffic and so could stand in."""
    diagonal = curvature.rough_diagonal()
    promise = np.minimum(gradient, 0.0) ** 2 / np.maximum(diagonal, np.abs(gradient) / 10 + 1e-100)
    rank = np.minimum(np.argsort(np.argsort(-promise)), 2 * np.argsort(np.argsort(-diagonal)))
    order = np.lexsort((rank, upper == 0, ~used))
    return np.sort(order[: _SHORTLIST + used.sum()])


def _positive_definite(hessian: Floats) -> Floats:
    """Terms that mix flows and decisions can make it indefinite."""
    try:
        scipy.linalg.cholesky(hessian)
    except np.linalg.LinAlgError:
        size = np.sqrt(np.outer(hessian.diagonal(), hessian.diagonal()))
        values, vectors = np.linalg.eigh(hessian / size)
        return (vectors * np.maximum(values, 0.05)) @ vectors.T * size
    return hessian
