"""Round amounts: the step of each variable, and its bounds as multiples of that."""

from dataclasses import replace

import numpy as np

from scgray.io.tables.table import Table
from scgray.model.arrays import Ints
from scgray.model.leaders.feasible import FeasibleSet
from scgray.scenario.keys.leader import LeaderKeys
from scgray.scenario.network.link_references import rows_of

_ROUNDING = 1e-9  # of a step


def with_steps(
    feasible: FeasibleSet, keys: LeaderKeys, table: Table, row: Ints, variable: Ints
) -> FeasibleSet:
    """A `step` of 0 in the table leaves its row continuous."""
    by_row = np.nan_to_num(table.numbers("step", keys.step or 0.0))
    if not by_row[row].any():
        return feasible
    step = np.zeros(feasible.size)
    np.maximum.at(step, variable, by_row[row])
    stepped = on_steps(replace(feasible, step=step))

    def unmet(at: int) -> str:
        own = variable[np.argmax(row == at)]
        return (
            f"no multiple of the step {step[own]:g} lies between the bounds {feasible.lower[own]:g} and "
            f"{feasible.upper[own]:g}. Change the step or a bound."
        )

    table.reject(
        rows_of(table, row, by_row[row] != step[variable]),
        lambda at: (
            f"has the step {by_row[at]:g}, but another row of its group has a larger one. They share one value."
        ),
    )
    table.reject(
        rows_of(table, row, ((stepped.lower > stepped.upper) & (feasible.lower <= feasible.upper))[variable]),
        unmet,
    )
    if not (stepped.upper != 0).any() and not stepped.lower.any() and feasible.upper.any():
        table.findings.error(
            f"{table.name}: every step exceeds its upper bound, so only 0 is left. Change one of them."
        )
    return stepped


def on_steps(feasible: FeasibleSet) -> FeasibleSet:
    """With its bounds drawn in to multiples of the steps."""
    if feasible.step is None:
        return feasible
    step, is_stepped = np.where(feasible.step > 0, feasible.step, 1.0), feasible.step > 0
    lower = np.round(np.ceil(feasible.lower / step - _ROUNDING) * step, 12) + 0.0
    upper = np.round(np.floor(feasible.upper / step + _ROUNDING) * step, 12) + 0.0
    return replace(
        feasible,
        lower=np.where(is_stepped, lower, feasible.lower),
        upper=np.where(is_stepped, upper, feasible.upper),
    )
