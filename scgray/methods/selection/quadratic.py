"""A quadratic model of the objective, on which thousands of sets can be compared for the price of one equilibrium."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dger

from scgray.model.arrays import Bools, Floats, Ints
from scgray.model.leaders.feasible import FeasibleSet

_MOST_PIVOTS = 12
_MOST_PRICES = 30
_MOST_SWAPS = 2  # at once: each adds to the model's error
_REACH, _GROWTH = 0.3, 1.5  # a value may rise to the first, in its scale, plus the second times itself


class Fit(NamedTuple):
    """The model's least value on one set of variables."""

    members: Ints
    values: Floats  # [member]
    cost: float
    price: float  # of the budget


class Quadratic:
    """q(z) = linear·z + z·hessian·z / 2, trusted within `region`. The Hessian is positive definite."""

    def __init__(self, hessian: Floats, feasible: FeasibleSet) -> None:
        self.hessian, self.linear = np.ascontiguousarray(hessian), np.zeros(len(hessian))
        self.feasible = self.region = feasible

    def __call__(self, point: Floats) -> float:
        return float(point @ (self.linear + self._times(point) / 2))

    def centre(self, point: Floats, gradient: Floats) -> None:
        """Give the model this gradient at this point, and trust it nearby."""
        self.linear = gradient - self._times(point)
        self.region = replace(self.feasible, upper=np.minimum(self.feasible.upper, _GROWTH * point + _REACH))

    def learn(self, start: Floats, end: Floats, change: Floats, overshoot: float) -> None:
        """Fit the gradient's `change` over a step. One that made things worse has a curvature of `overshoot` or more.

        A variable that entered or left answers for its own surprise. The rest is a BFGS update with Powell's damping.
        """
        step = end - start
        moved = np.flatnonzero(((start == 0) | (end == 0)) & (np.abs(step) > _REACH / 6))
        surprise = (change - self._times(step))[moved] / step[moved]
        self.hessian[moved, moved] += np.clip(surprise, 0.0, 4 * self.hessian[moved, moved])

        expected = self._times(step)
        believed, seen = float(step @ expected), float(step @ change)
        if not (believed > 0 and np.abs(step).max() > 1e-6):
            return
        if seen < 0.2 * believed:
            part = 0.8 * believed / (believed - seen)
            change, seen = part * change + (1 - part) * expected, 0.2 * believed
        if seen < overshoot:
            change, seen = change + (overshoot - seen) / believed * expected, overshoot
        for vector, weight in ((change, 1 / seen), (expected, -1 / believed)):
            dger(weight, vector, vector, a=self.hessian.T, overwrite_a=True)

    def point(self, fit: Fit) -> Floats:
        point = np.zeros(len(self.linear))
        point[fit.members] = fit.values
        return point

    def best_set(self, members: Ints, size: int, barred: Bools, kept: Bools, least_gain: float) -> Fit:
        """From these members, drop or add to reach `size`; then swap while that gains more than `least_gain`.

        `barred` variables do not enter, and `kept` ones leave only if they fall to 0 or no other can.
        """
        fit = self.fit(members)
        while len(fit.members) > size:
            loss = Moves(self, fit).loss
            fit = self.fit(np.delete(fit.members, np.lexsort((loss, kept[fit.members], np.isinf(loss)))[0]))
        for _ in range(size - len(fit.members) + _MOST_SWAPS):
            moves = Moves(self, fit)
            if len(fit.members) < size:
                gain, needed = np.where(barred, 0.0, moves.adding()), 0.01 * least_gain
                trial = np.append(fit.members, gain.argmax())
            else:
                gain, needed = np.where(barred | kept[fit.members, None], 0.0, moves.swapping()), least_gain
                leaving, entering = np.unravel_index(gain.argmax(), gain.shape)
                trial = np.append(np.delete(fit.members, leaving), entering)
            if not gain.max() > needed or not (better := self.fit(trial)).cost < fit.cost - needed:
                break
            fit = better
        return fit

    def fit(self, members: Ints) -> Fit:
        """Members that end at 0 are left out. A budget is met by bisection on its price."""
        feasible = self.region
        hessian, linear = self.hessian[members[:, None], members], self.linear[members]
        lower, upper, weight = feasible.lower[members], feasible.upper[members], feasible.weight[members]

        def at_price(price: float) -> Floats:
            if feasible.exponent == 1:
                return _bounded_minimum(hessian, linear + price * weight, lower, upper)
            return _bounded_minimum(hessian + np.diag(2 * price * weight), linear, lower, upper)

        price, values = 0.0, _bounded_minimum(hessian, linear, lower, upper)
        if feasible.budget is not None and weight @ values**feasible.exponent > feasible.budget:
            low, high = 0.0, np.inf
            price = float(abs(values @ linear) / (weight @ values**feasible.exponent)) + 1e-100
            for _ in range(_MOST_PRICES):
                values = at_price(price)
                excess = weight @ values**feasible.exponent - feasible.budget
                if abs(excess) <= 1e-6 * feasible.budget:
                    break
                low, high = (price, high) if excess > 0 else (low, price)
                price = 4 * price if high == np.inf else (low + high) / 2
        cost = float(values @ (linear + hessian @ values / 2))
        return Fit(members[values > 0], values[values > 0], cost, price)

    def _times(self, vector: Floats) -> Floats:
        used = np.flatnonzero(vector)
        return vector[used] @ self.hessian[used]


class Moves:
    """What each change of one member is worth, once the members between their bounds have adjusted to it."""

    def __init__(self, model: Quadratic, fit: Fit) -> None:
        feasible, members, values = model.region, fit.members, fit.values
        rows, own = model.hessian[members], model.hessian.diagonal()
        gradient = model.linear + values @ rows
        if fit.price:
            gradient = gradient + fit.price * feasible.spending_gradient(model.point(fit))
            bend = 2 * fit.price * feasible.weight * (feasible.exponent - 1)
            own = own + bend
            rows[np.arange(len(members)), members] += bend[members]
        free = (feasible.lower[members] < values) & (values < feasible.upper[members])
        inverse = np.linalg.inv(rows[free][:, members[free]])
        adjustment = inverse @ rows[free]
        self._gradient, self._curvature = gradient, own - (rows[free] * adjustment).sum(0)
        self._upper = feasible.upper.copy()
        self._upper[members] = 0.0

        # [member, variable] the Hessian once all other free members are eliminated, and what that restores.
        self._coupling, self._restored = np.empty_like(rows), np.zeros_like(rows)
        self._coupling[free] = adjustment / inverse.diagonal()[:, None]
        self._restored[free] = adjustment * self._coupling[free]
        self._coupling[~free] = rows[~free] - rows[~free][:, members[free]] @ adjustment
        stiffness = self._coupling[np.arange(len(members)), members]
        self._values = values
        self.loss = np.where(
            feasible.lower[members] > 0, np.inf, values * (stiffness * values / 2 - gradient[members])
        )

    def adding(self) -> Floats:
        """[variable]"""
        return self._gain(self._gradient, self._curvature)

    def swapping(self) -> Floats:
        """[member that leaves, variable that enters]"""
        gradient = self._gradient - self._values[:, None] * self._coupling
        gain = self._gain(gradient, self._curvature + self._restored)
        return np.where(gain > 0, gain - self.loss[:, None], -np.inf)

    def _gain(self, gradient: Floats, curvature: Floats) -> Floats:
        curvature = np.maximum(curvature, 1e-100)
        value = np.minimum(np.maximum(-gradient / curvature, 0.0), self._upper)
        return -value * (gradient + curvature * value / 2)


def _bounded_minimum(hessian: Floats, linear: Floats, lower: Floats, upper: Floats) -> Floats:
    """By a primal-dual active set method. Should that cycle, the answer is still within the bounds."""
    values: Floats = np.linalg.solve(hessian, -linear).astype(np.float64)
    if ((lower <= values) & (values <= upper)).all():
        return values
    wanted, side = values, np.zeros(len(values))
    for _ in range(_MOST_PIVOTS):
        last_side, side = side, (wanted > upper).astype(float) - (wanted < lower)
        if np.array_equal(side, last_side):
            break
        free = side == 0
        values = np.where(free, 0.0, np.clip(wanted, lower, upper))
        values[free] = np.linalg.solve(hessian[free][:, free], -(linear + hessian @ values)[free])
        wanted = values - (linear + hessian @ values) / hessian.diagonal()
    return np.clip(values, lower, upper)
