"""Trips that respond to cost, as an outer layer round travellers whose number is fixed.

A stay-at-home route for each pair would undo the bundling. So the trips q move between sweeps, on frozen route
shares P, towards D(Pᵀc). That is a descent direction of the convex Beckmann function plus forgone worth.
"""

from collections.abc import Callable
from weakref import WeakKeyDictionary

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from scgray.engine.ild.dynamic import Sensitivity
from scgray.engine.shard import Shard, Shards, by_pair
from scgray.model.arrays import Floats
from scgray.model.costs import Controls, LinkCosts
from scgray.model.elasticity.curve import DemandCurve
from scgray.model.problem import Problem

_MOST_TRIALS, _FLAT_ENOUGH = 20, 0.1  # of a line search
_SLIGHT = 0.2  # a change of a pair's trips, as a part of them
_MOST_PRODUCTS = 60

# Every engine of a problem would find the same curve, at the price of an equilibrium.
_CALIBRATED: WeakKeyDictionary[Problem, DemandCurve] = WeakKeyDictionary()


def known_curve(problem: Problem) -> DemandCurve | None:
    """None with fixed demand, and while the curve waits for the costs before."""
    curve = problem.demand_curve
    return _CALIBRATED.get(problem) if curve is not None and curve.needs_cost_before else curve


def calibrate_curve(problem: Problem, cost_before: Floats) -> None:
    assert problem.demand_curve is not None
    _CALIBRATED[problem] = problem.demand_curve.through(cost_before)


class ElasticDemand:
    """The trips that an engine's shards now carry."""

    def __init__(self, problem: Problem, curve: DemandCurve, costs: LinkCosts, shards: Shards) -> None:
        self.curve, self._costs, self._shards = curve, costs, shards
        self.trips, self._worth = curve.listed_trips, curve.marginal_worth(curve.listed_trips)
        self._forgone_links = problem.forgone_links
        self._pair_cell = problem.pair_class * len(problem.every_period) + problem.pair_period
        self._pair_pce = costs.pce[problem.pair_class, 0]

    def set_trips(self, trips: Floats) -> None:
        if trips is not self.trips:
            self.trips, self._worth = trips, self.curve.marginal_worth(trips)
            self._shards.defer(Shard.set_trips, trips)

    def with_forgone(self, flow: Floats) -> Floats:
        """The flow, with the worth of the trips forgone on `Problem.forgone_links`."""
        shape = len(flow), len(self._forgone_links)
        worth = np.bincount(self._pair_cell, self.curve.forgone_worth(self.trips), shape[0] * shape[1])
        flow = flow.copy()
        flow[:, self._forgone_links] = worth.reshape(shape)
        return flow

    def error(self, pair_cost: Floats) -> float:
        """The trips that are wrong at these costs, each at its cost.

        It is at least what the Beckmann function would gain from righting them, so a bound may rest on the gap.
        """
        return self._error(pair_cost, self.curve.trips(pair_cost) - self.trips)

    def follow(
        self, flow: Floats, cost_at: Callable[[Floats], Floats], enough: float
    ) -> tuple[Floats, float]:
        """Move the trips, unless their relative error is at most `enough`. Gives the flow and that error."""
        cost = cost_at(flow)
        pair_cost = self._mean_cost(cost)
        wanted = self.curve.trips(pair_cost)
        change = wanted - self.trips
        error = self._error(pair_cost, change) / (float((flow * cost).sum()) + 1e-300)
        if not error > enough:
            return flow, error
        moved = self._load(change).reshape(flow.shape)
        cars, moved_cars = self._pair_pce * change, self._costs.pce * moved

        def trips_at(length: float) -> Floats:
            return wanted if length == 1 else self.trips + length * change

        def flow_at(length: float) -> Floats:
            return np.maximum(flow + length * moved, 0.0)

        first_slope = float(cars @ (pair_cost - self._worth))
        is_slight = (np.abs(change) <= _SLIGHT * wanted).all()  # then the curves are as good as straight

        def slope(length: float) -> float:
            rise = float((moved_cars * (cost_at(flow_at(length)) - cost)).sum()) if length else 0.0
            if is_slight or not length:
                return rise + (1 - length) * first_slope
            return rise + float(cars @ (pair_cost - self.curve.marginal_worth(trips_at(length))))

        length = _near_zero(slope)
        self.set_trips(trips_at(length))
        return flow_at(length), error

    def sensitivity(
        self,
        controls: Controls,
        flow: Floats,
        weight: Floats,
        with_fixed_trips: Callable[[Floats], Sensitivity],
        tolerance: float,
    ) -> Sensitivity:
        """The gradient of Σ weight × flow, from that of travellers whose number is fixed.

        Let r(w) be their `route_cost`, H = ∂c/∂x and M = P·|D′|·Pᵀ. The gradient y in the link costs that trips
        respond to solves y = −M·(r(weight + Hᵀy) − the weight on forgone worth × c). GMRES finds it.
        """
        costs, shape = self._costs, flow.shape
        cost = costs.cost(flow, controls)
        fall = self.curve.fall(self._mean_cost(cost))

        def response(route_cost: Floats, worth: Floats | float = 0.0) -> Floats:
            return self._load(fall * (self._mean_cost(route_cost) - worth))

        def product(by_cost: Floats) -> Floats:
            by_flow = costs.pull_back(flow, controls, by_cost.reshape(shape))[0]
            return by_cost + response(with_fixed_trips(by_flow).route_cost)

        worth = weight[:, self._forgone_links].ravel()[self._pair_cell] * self._mean_cost(cost)
        known = -response(with_fixed_trips(weight).route_cost, worth)
        operator = LinearOperator((flow.size, flow.size), product, dtype=np.float64)
        by_cost, _ = gmres(operator, known, rtol=10 * tolerance, restart=_MOST_PRODUCTS, maxiter=1)
        by_flow, direct = costs.pull_back(flow, controls, by_cost.reshape(shape))
        found = with_fixed_trips(weight + by_flow)
        total, early = (Controls(*map(np.add, part, direct)) for part in (found.controls, found.early))
        return Sensitivity(total, early, found.route_cost)

    def _error(self, pair_cost: Floats, change: Floats) -> float:
        return float(np.abs(change) @ np.maximum(pair_cost, self._worth - pair_cost))

    def _mean_cost(self, link_cost: Floats) -> Floats:
        return by_pair(self._shards.call(Shard.mean_cost, link_cost))

    def _load(self, trips: Floats) -> Floats:
        return np.sum(self._shards.call(Shard.load, trips), axis=0)


def _near_zero(slope: Callable[[float], float]) -> float:
    """Where on [0, 1] a rising slope is small beside its value at 0, by false position within bisection."""
    low, high, below, above = 0.0, 1.0, slope(0.0), slope(1.0)
    small = _FLAT_ENOUGH * -below
    if not (below < 0 < above):
        return 1.0
    for _ in range(_MOST_TRIALS):
        length = low + (high - low) * min(max(below / (below - above), 0.1), 0.999)
        value = slope(length)
        if abs(value) <= small:
            break
        low, below, high, above = (length, value, high, above) if value < 0 else (low, below, length, value)
    return length
