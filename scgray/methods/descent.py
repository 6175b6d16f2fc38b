"""Quasi-Newton descent over the feasible set, in the problem's own scale."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import scipy.optimize

from scgray.model.arrays import Floats
from scgray.model.leaders.feasible import FeasibleSet

_MOST_FOR_SLSQP = 100  # variables: it is dense, but needs a third of the evaluations along a budget
_BEYOND_THE_BUDGET = 3.0  # the curvature there, where the function's own is about 1


class Point(NamedTuple):
    decision: Floats
    value: float
    gradient: Floats


class _Enough(Exception):
    pass


def descend(
    function: Callable[[Floats], tuple[float, Floats]],
    feasible: FeasibleSet,
    start: Floats,
    scale: Floats,
    *,
    most_evals: int,
    least_gain: float,
    patience: int = 10,
    first_move: float = 0.1,
) -> Point:
    """The best point that L-BFGS-B finds, or SLSQP for a few variables under a budget.

    `function` sees feasible points only. Beyond a budget it is continued from the nearest one, by its slope there
    plus a square of the distance. That gives Robinson's normal map, whose zeros project onto the optima.

    It stops when `patience` evaluations together have gained at most `least_gain`, which also ends the long
    line searches at a kink. The first trial moves no variable by more than `first_move` times its scale.
    """
    best = first = Point(start, *function(start))
    free = feasible.upper > feasible.lower
    steepest = float(np.abs(feasible.unblocked(start, first.gradient) * scale).max(initial=0.0))
    if not steepest > 0:
        return first
    # SciPy's first step is the gradient itself, or has length 1: in these units both are about `first_move`.
    unit, value_unit = first_move * scale[free], first_move * steepest
    best_values = [first.value]

    def unscaled(point: Floats) -> Floats:
        decision = start.copy()
        decision[free] += point * unit
        return decision

    def scaled(point: Floats) -> tuple[float, Floats]:
        nonlocal best
        if not point.any():
            return 0.0, first.gradient[free] * unit / value_unit
        stalled = len(best_values) > patience and best_values[-1 - patience] - best.value <= least_gain
        if stalled or len(best_values) >= most_evals:
            raise _Enough
        decision = feasible.project(unscaled(point), scale**2)
        trial = Point(decision, *function(decision))
        best = trial if trial.value < best.value else best
        best_values.append(best.value)
        slope, beyond = trial.gradient[free] * unit / value_unit, (unscaled(point) - decision)[free] / unit
        value = (trial.value - first.value) / value_unit + beyond @ (slope + _BEYOND_THE_BUDGET / 2 * beyond)
        return float(value), slope + _BEYOND_THE_BUDGET * beyond

    bounds = scipy.optimize.Bounds(*((end - start)[free] / unit for end in (feasible.lower, feasible.upper)))
    solver: dict[str, Any] = {"method": "L-BFGS-B", "options": {"maxcor": 30, "ftol": 0, "gtol": 1e-10}}
    if feasible.budget is not None and len(unit) <= _MOST_FOR_SLSQP:
        budget, money = feasible.budget, feasible.spending(first_move * scale * free) + 1e-100
        within_budget = {
            "type": "ineq",
            "fun": lambda point: (budget - feasible.spending(unscaled(point))) / money,
            "jac": lambda point: -feasible.spending_gradient(unscaled(point))[free] * unit / money,
        }
        solver = {
            "method": "SLSQP",
            "constraints": within_budget,
            "options": {"ftol": 1e-12, "maxiter": most_evals},
        }
    with suppress(_Enough):
        scipy.optimize.minimize(scaled, np.zeros(len(unit)), jac=True, bounds=bounds, **solver)
    return best
