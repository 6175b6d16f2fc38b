"""Trips that respond to cost, as an outer layer round travellers whose number is fixed.

A stay-at-home route for each pair would undo the bundling. So the trips q move between sweeps, on frozen route
shares P, towards D(Pᵀc). That is a descent direction of the convex Beckmann function plus forgone worth.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from scgray.engine.ild.dynamic import Sensitivity
from scgray.engine.shard import Shard, Shards, by_pair
from scgray.model.arrays import Floats
from scgray.model.costs import Controls, LinkCosts
from scgray.model.elasticity.curve import DemandCurve
from scgray.model.problem import Problem
from scgray.model.traffic import Traffic

_MOST_TRIALS, _FLAT_ENOUGH = 20, 0.1  # of a line search
_SLIGHT = 0.2  # a change of a pair's trips, as a part of them
_MOST_PRODUCTS = 60


class ElasticDemand:
    """The trips that an engine's shards now carry."""

    def __init__(self, problem: Problem, curve: DemandCurve, costs: LinkCosts, shards: Shards) -> None:
        self.curve, self._costs, self._shards = curve, costs, shards
        self.trips, self._worth = curve.listed_trips, curve.marginal_worth(curve.listed_trips)
        self._problem = problem
        self._pair_pce = costs.pce[problem.pair_class, 0]

    def set_trips(self, trips: Floats) -> None:
        if trips is not self.trips:
            self.trips, self._worth = trips, self.curve.marginal_worth(trips)
            self._shards.defer(Shard.set_trips, trips)

    def traffic(self, flow: Floats) -> Traffic:
        totals = self._problem.by_class_and_period
        return Traffic(flow, totals(self.trips), totals(self.curve.forgone_worth(self.trips)))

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
        weight: Traffic,
        with_fixed_trips: Callable[[Floats], Sensitivity],
        tolerance: float,
    ) -> Sensitivity:
        """The gradient of Σ weight × traffic, from that of travellers whose number is fixed.

        Let r(w) be their `route_cost`, H = ∂c/∂x and F = −D′. The gradient y in the link costs that trips respond to
        solves y = −P·F·(Pᵀr(weight on flow + Hᵀy) + the weights' own gradient in the trips). GMRES finds it.
        """
        costs, shape = self._costs, flow.shape
        cost = costs.cost(flow, controls)
        pair_cost = self._mean_cost(cost)
        fall = self.curve.fall_product(pair_cost)

        def response(route_cost: Floats, by_trips: Floats | float = 0.0) -> Floats:
            return self._load(fall(self._mean_cost(route_cost) + by_trips))

        def product(by_cost: Floats) -> Floats:
            by_flow = costs.pull_back(flow, controls, by_cost.reshape(shape))[0]
            return by_cost + response(with_fixed_trips(by_flow).route_cost)

        by_trips = self._by_pair(weight.trips) + self.curve.pull_back_forgone(
            pair_cost, self._by_pair(weight.forgone)
        )
        known = -response(with_fixed_trips(weight.flow).route_cost, by_trips)
        operator = LinearOperator((flow.size, flow.size), product, dtype=np.float64)
        by_cost, _ = gmres(operator, known, rtol=10 * tolerance, restart=_MOST_PRODUCTS, maxiter=1)
        by_flow, direct = costs.pull_back(flow, controls, by_cost.reshape(shape))
        found = with_fixed_trips(weight.flow + by_flow)
        total, early = (Controls(*map(np.add, part, direct)) for part in (found.controls, found.early))
        return Sensitivity(total, early, found.route_cost)

    def _by_pair(self, by_class_and_period: Floats | float) -> Floats:
        problem = self._problem
        shape = len(problem.classes), len(problem.every_period)
        return np.broadcast_to(by_class_and_period, shape).ravel()[problem.pair_cell]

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
