"""Quasi-Newton descent over the feasible set, in the problem's own scale."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import scipy.optimize

from scgray.model.arrays import Floats
from scgray.model.leaders.feasible import FeasibleSet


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
    """The best point that L-BFGS-B finds, or SLSQP under a budget. `function` sees feasible points only.

    It stops when `patience` evaluations together have gained at most `least_gain`, which also ends the long
    line searches at a kink. The first trial moves no variable by more than `first_move` times its scale.
    """
    best = first = Point(start, *function(start))
    steepest = float(np.abs(feasible.unblocked(start, first.gradient) * scale).max(initial=0.0))
    if not steepest > 0:
        return first
    # SciPy's first step is the gradient itself, or has length 1: in these units both are about `first_move`.
    unit, value_unit = first_move * scale, first_move * steepest
    best_values = [first.value]

    def scaled(point: Floats) -> tuple[float, Floats]:
        nonlocal best
        if not point.any():
            return 0.0, first.gradient * unit / value_unit
        stalled = len(best_values) > patience and best_values[-1 - patience] - best.value <= least_gain
        if stalled or len(best_values) >= most_evals:
            raise _Enough
        decision = feasible.project(start + point * unit, scale**2)
        trial = Point(decision, *function(decision))
        best = trial if trial.value < best.value else best
        best_values.append(best.value)
        return (trial.value - first.value) / value_unit, trial.gradient * unit / value_unit

    bounds = scipy.optimize.Bounds((feasible.lower - start) / unit, (feasible.upper - start) / unit)
    if feasible.budget is None:
        solver = {
            "method": "L-BFGS-B",
            "options": {"maxcor": 30, "ftol": 0, "gtol": 1e-10, "maxiter": most_evals},
        }
    else:
        budget, money = feasible.budget, feasible.spending(unit) + 1e-100
        within_budget = {
            "type": "ineq",
            "fun": lambda point: (budget - feasible.spending(start + point * unit)) / money,
            "jac": lambda point: -feasible.spending_gradient(start + point * unit) * unit / money,
        }
        solver = {
            "method": "SLSQP",
            "constraints": within_budget,
            "options": {"ftol": 1e-12, "maxiter": most_evals},
        }
    with suppress(_Enough):
        scipy.optimize.minimize(scaled, np.zeros(len(start)), jac=True, bounds=bounds, **solver)
    return best
