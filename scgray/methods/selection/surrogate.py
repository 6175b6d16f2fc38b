"""A smoothed objective over a shortlist of the variables, and its quadratic surrogate model."""

from typing import NamedTuple

import numpy as np
import scipy.linalg

from scgray.methods.selection.curvature import Curvature
from scgray.methods.selection.quadratic import Quadratic
from scgray.methods.selection.smoothing import Reading, Smoothed
from scgray.methods.selection.tuning import TUNING
from scgray.model.arrays import Bools, Floats, Ints
from scgray.model.problem import Problem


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
    """Built at one decision, `origin`, and good for some way around it."""

    def __init__(
        self,
        smoothed: Smoothed,
        decision: Floats,
        penalty: float,
        donors: Floats,
        random: np.random.Generator,
    ) -> None:
        search, self._smoothed = smoothed.search, smoothed
        scale, feasible = search.references.scale, search.feasible
        reading = smoothed.read(decision, penalty)
        equilibrium = search.visit(decision, smoothed.gap(penalty))
        self._curvature = Curvature(search, equilibrium, random)
        self.variables = _shortlist(
            (decision > 0) | donors.any(0), reading.gradient * scale, self._curvature, feasible.upper
        )
        self._scale = scale[self.variables]
        self.feasible = feasible.among(self.variables, self._scale)
        self.series = Series(
            bonds(search.problem, self.variables, self.variables, equilibrium.flow), self._scale
        )
        self.origin, self.donors = self._iterate(reading), donors[:, self.variables] / self._scale

    def model(self, penalty: float) -> Quadratic:
        hessian = self._curvature.hessian(self.variables, self._smoothed.modelled(penalty))
        diagonal = np.maximum(hessian.diagonal(), 0.0)
        doubted = diagonal * (1 + np.where(self.origin.point > 0, *TUNING.doubt))
        doubted = np.maximum(doubted, np.abs(self.origin.gradient) / TUNING.longest_step)
        np.fill_diagonal(
            hessian, doubted + 1e-6 * max(doubted.max(), self._smoothed.search.references.potential_gain)
        )
        return Quadratic(_positive_definite(hessian), self.feasible)

    def decision(self, point: Floats) -> Floats:
        feasible = self._smoothed.search.feasible
        decision = np.zeros(feasible.size)
        decision[self.variables] = point * self._scale
        return feasible.limited_to(None).project(decision, self._smoothed.search.references.scale**2)

    def visit(self, point: Floats, penalty: float) -> Iterate:
        return self._iterate(self._smoothed.read(self.decision(point), penalty))

    def _iterate(self, reading: Reading) -> Iterate:
        point, gradient = reading.decision[self.variables], reading.gradient[self.variables]
        return Iterate(point / self._scale, reading.value, gradient * self._scale, reading.objective)


def bonds(problem: Problem, some: Ints, others: Ints, flow: Floats) -> Floats:
    """[one of some variables, one of the others] the smaller flow over the larger if they are in series, else 0."""
    links, vehicles = problem.require_leader().first_links, flow.sum(0) + 1e-100
    tail, head = problem.network.ends
    one, other = links[some, None], links[others]
    in_series = (head[one] == tail[other]) != (tail[one] == head[other])
    return in_series * np.minimum(vehicles[one], vehicles[other]) / np.maximum(vehicles[one], vehicles[other])


def _shortlist(used: Bools, gradient: Floats, curvature: Curvature, upper: Floats) -> Ints:
    """Those in use, those that promise most now, and half as many that move much traffic and so could stand in."""
    diagonal = curvature.rough_diagonal()
    promise = np.minimum(gradient, 0.0) ** 2 / np.maximum(diagonal, np.abs(gradient) / 10 + 1e-100)
    rank = np.minimum(np.argsort(np.argsort(-promise)), 2 * np.argsort(np.argsort(-diagonal)))
    order = np.lexsort((rank, upper == 0, ~used))
    return np.sort(order[: TUNING.shortlist + used.sum()])


def _positive_definite(hessian: Floats) -> Floats:
    """Terms that mix flows and decisions can make it indefinite."""
    try:
        scipy.linalg.cholesky(hessian)
    except np.linalg.LinAlgError:
        size = np.sqrt(np.outer(hessian.diagonal(), hessian.diagonal()))
        values, vectors = np.linalg.eigh(hessian / size)
        return (vectors * np.maximum(values, 0.05)) @ vectors.T * size
    return hessian
