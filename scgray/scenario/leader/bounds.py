"""The candidates' bounds, their budget and the limit on how many are used."""

from dataclasses import replace

import numpy as np

from scgray.io.tables.ids import repeated
from scgray.io.tables.table import Table
from scgray.model.arrays import Bools, Floats, Ints
from scgray.model.leaders.base import Leader
from scgray.model.leaders.feasible import FeasibleSet
from scgray.model.wording import quoted
from scgray.scenario.keys.leader import LeaderKeys
from scgray.scenario.leader.steps import with_steps
from scgray.scenario.network.link_references import rows_of


def feasible_set(keys: LeaderKeys, table: Table, row: Ints, variable: Ints) -> FeasibleSet:
    row_lower = table.numbers("lower", keys.lower, signed=keys.kind == "toll")
    row_upper = table.numbers("upper", keys.upper, signed=keys.kind == "toll", unbounded=True)
    crossed = row_lower > row_upper
    table.reject(
        crossed, lambda at: f"the lower bound {row_lower[at]:g} exceeds the upper, {row_upper[at]:g}."
    )
    size = variable.max(initial=-1) + 1
    lower, upper = np.full(size, np.nan), np.full(size, np.inf)
    sound = ~crossed[row]
    np.fmax.at(lower, variable[sound], row_lower[row[sound]])
    lower[np.isnan(lower)] = 0.0  # after an error
    np.fmin.at(upper, variable[sound], row_upper[row[sound]])
    _reject_contradictions(table, row, variable, row_lower, row_upper, lower > upper)
    weight = np.bincount(variable, table.numbers("weight", 1.0)[row], size).astype(np.float64)
    exponent = 2 if keys.kind != "toll" and keys.investment == "quadratic" else 1
    feasible = with_steps(
        FeasibleSet(lower, upper, weight, exponent, keys.budget), keys, table, row, variable
    )
    # The slack forgives rounding in a budget that the lower bounds use up exactly.
    if keys.budget is not None and feasible.spending(feasible.lower) > keys.budget * (1 + 1e-12):
        table.findings.error(
            f"{table.name}: the lower bounds alone cost {feasible.spending(feasible.lower):,.6g}, "
            f"which exceeds leader.budget, {keys.budget:,.6g}."
        )
    return feasible


def _reject_contradictions(
    table: Table, row: Ints, variable: Ints, row_lower: Floats, row_upper: Floats, empty: Bools
) -> None:
    def cause(first: int) -> str:
        members = row[variable == variable[np.argmax(empty[variable] & (row == first))]]
        high = members[np.argmax(np.nan_to_num(row_lower[members]))]
        low = members[np.argmin(np.nan_to_num(row_upper[members], nan=np.inf))]
        return (
            f"the bounds of group {quoted(table.ids('group')[first])} contradict each other: at least "
            f"{row_lower[high]:g} on {table.line(high)}, but at most {row_upper[low]:g} on {table.line(low)}."
        )

    table.reject(rows_of(table, row, empty[variable] & ~repeated(variable)), cause)


def with_limit(leader: Leader, keys: LeaderKeys, table: Table) -> Leader:
    if keys.max_links is None:
        return leader
    counts = tuple(keys.max_links) if isinstance(keys.max_links, list) else (keys.max_links,)
    forced = np.count_nonzero(leader.feasible.lower > 0)
    if counts[0] < forced:
        table.findings.error(
            f"{table.name}: {forced:,} candidates have a lower bound above zero, but leader.max_links allows "
            f"only {counts[0]:,}. Raise it, or lower their bounds to 0."
        )
    feasible = leader.feasible.limited_to(counts[-1])
    return replace(leader, feasible=feasible, link_counts=counts if len(counts) > 1 else ())
