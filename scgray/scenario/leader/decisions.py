"""A decision from a table like `decision.csv`."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from scgray.io.inputs import read_input
from scgray.io.tables.columns import DECISION
from scgray.io.tables.ids import first_like, labels, repeated
from scgray.io.tables.sources import Reading, locate
from scgray.io.tables.table import Table
from scgray.model.arrays import Bools, Floats, Ints
from scgray.model.leaders.base import EVERY_CLASS
from scgray.model.leaders.feasible import FeasibleSet
from scgray.model.leaders.tolls import Tolls
from scgray.model.problem import Problem
from scgray.model.wording import quoted
from scgray.scenario.leader.candidates import EVERY_PERIOD, read_classes, read_periods, rows_of
from scgray.scenario.network.link_references import describe_link, find_links

_ROUNDING = 1e-6  # relative: a spreadsheet saves fewer digits than it read


DecisionSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame


def read_decision(source: DecisionSource, problem: Problem) -> Floats:
    """[variable] a feasible z. Variables that no row sets are at their lower bound."""
    table = open_decision(source, problem)
    return within_limits(table, decision_from(table, problem), problem.require_leader().feasible)


def open_decision(source: DecisionSource, problem: Problem) -> Table:
    # A run on all links lists only those chosen, which may be none.
    layout = replace(DECISION, may_be_empty=problem.require_leader().every_link)
    if not isinstance(source, pd.DataFrame):
        source = locate(source, Path.cwd())
    return read_input(source, "decision", layout, Reading.of(problem.tables.get("network", {})))


def decision_from(table: Table, problem: Problem) -> Floats:
    periods = [period.name for period in problem.periods]
    problem = problem.first_period or problem
    leader = problem.require_leader()
    feasible = leader.feasible
    row, candidate = _find_candidates(table, problem, periods)
    variable, value = leader.variable[candidate], table.numbers("value")[row]
    lower, upper = feasible.lower[variable], feasible.upper[variable]

    def match(faulty: Bools, at: int) -> int:
        return int(np.argmax(faulty & (row == at)))

    again = repeated(candidate)
    table.reject(
        rows_of(table, row, again),
        lambda at: f"sets the same candidate as {table.line(row[first_like(candidate, match(again, at))])}.",
    )
    outside = (value < lower * (1 - _ROUNDING)) | (value > upper * (1 + _ROUNDING))

    def beyond_bounds(at: int) -> str:
        found = match(outside, at)
        return f"the value {value[found]:g} is outside its bounds, {lower[found]:g} to {upper[found]:g}."

    table.reject(rows_of(table, row, outside), beyond_bounds)
    decision = feasible.lower.copy()
    first = ~repeated(variable)
    decision[variable[first]] = value[first]
    differs = ~again & (abs(value - decision[variable]) > _ROUNDING * value)

    def disagreement(at: int) -> str:
        found = match(differs, at)
        other = first_like(variable, found)
        return (
            f"the value {value[found]:g} differs from {value[other]:g} on {table.line(row[other])}, "
            "but the links of a group share one value."
        )

    table.reject(rows_of(table, row, differs), disagreement)
    return decision


def within_limits(table: Table, decision: Floats, feasible: FeasibleSet) -> Floats:
    """The last step of reading, which raises whatever was found."""
    if feasible.budget is not None and feasible.spending(decision) > feasible.budget * (1 + _ROUNDING):
        table.findings.error(
            f"{table.name}: the decision costs {feasible.spending(decision):,.8g}, "
            f"which exceeds leader.budget, {feasible.budget:,.8g}."
        )
    if feasible.max_links is not None and np.count_nonzero(decision) > feasible.max_links:
        table.findings.error(
            f"{table.name}: {np.count_nonzero(decision):,} of the decision's values differ from zero, "
            f"which exceeds leader.max_links, {feasible.max_links:,}."
        )
    table.findings.deliver()
    return feasible.project(decision)


def _find_candidates(table: Table, problem: Problem, periods: Sequence[str]) -> tuple[Ints, Ints]:
    """The row and the candidate of each match. A row that names no class, or no period, matches each one's."""
    leader, names = problem.require_leader(), [travellers.name for travellers in problem.classes]
    row, link = find_links(table, problem.network)
    named, sound = read_classes(table, names)
    period, known = read_periods(table, periods, "toll" if isinstance(leader, Tolls) else leader.kind)
    sound = sound & known
    candidates = pd.DataFrame({"link": leader.link, "candidate": np.arange(len(leader.link))})
    matches = pd.DataFrame({"row": row, "link": link}).merge(candidates).sort_values(["row", "candidate"])
    match_row, candidate = matches["row"].to_numpy(), matches["candidate"].to_numpy()
    fits = sound[match_row] & (
        (named[match_row] == EVERY_CLASS) | (named[match_row] == leader.traveller_class[candidate])
    )

    if isinstance(leader, Tolls) and leader.period is not None:
        fits &= (period[match_row] == EVERY_PERIOD) | (
            labels(periods)[period[match_row]] == leader.period[candidate]
        )

    def cause(at: int) -> str:
        payer = "" if named[at] == EVERY_CLASS else f" for class {quoted(names[named[at]])} alone"
        when = "" if period[at] == EVERY_PERIOD else f" in the period {quoted(periods[period[at]])}"
        return (
            f"{describe_link(problem.network, link[np.argmax(row == at)])} is not a candidate{payer}{when}."
        )

    table.reject(rows_of(table, row, sound[row]) & ~rows_of(table, match_row, fits), cause)
    return match_row[fits], candidate[fits]
