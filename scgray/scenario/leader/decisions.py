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
from scgray.io.tables.ids import MISSING, first_like, labels, repeated
from scgray.io.tables.sources import Reading, locate
from scgray.io.tables.table import Table
from scgray.model.arrays import Bools, Floats, Ints
from scgray.model.leaders.base import EVERY_CLASS
from scgray.model.leaders.feasible import FeasibleSet
from scgray.model.leaders.tolls import Tolls
from scgray.model.problem import Problem
from scgray.model.wording import quoted
from scgray.scenario.leader.area_charges import AreaRows, find_places
from scgray.scenario.leader.candidates import EVERY_PERIOD, read_classes, read_periods
from scgray.scenario.network.link_references import describe_link, rows_of

_ROUNDING = 1e-6  # relative: a spreadsheet saves fewer digits than it read


DecisionSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame


def read_decision(source: DecisionSource, problem: Problem) -> Floats:
    """[variable] a feasible z. Variables that no row sets are 0, or at the bound nearest to it."""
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
    row, link, areas = find_places(table, problem)
    row, link = _with_links_of_areas(row, link, areas, problem)
    row, candidate = _find_candidates(table, row, link, areas, problem, periods)
    variable, value = (
        leader.variable[candidate],
        table.numbers("value", signed=bool((feasible.lower < 0).any()))[row],
    )
    lower, upper = feasible.lower[variable], feasible.upper[variable]

    def match(faulty: Bools, at: int) -> int:
        return int(np.argmax(faulty & (row == at)))

    # decision.csv has a row for each of an area's links.
    again = repeated(candidate) & ((areas.area == MISSING) | (areas.link == MISSING))[row]
    table.reject(
        rows_of(table, row, again),
        lambda at: f"sets the same candidate as {table.line(row[first_like(candidate, match(again, at))])}.",
    )
    outside = (value < lower - _ROUNDING * abs(lower)) | (value > upper + _ROUNDING * abs(upper))

    def beyond_bounds(at: int) -> str:
        found = match(outside, at)
        return f"the value {value[found]:g} is outside its bounds, {lower[found]:g} to {upper[found]:g}."

    table.reject(rows_of(table, row, outside), beyond_bounds)
    decision = feasible.nearest_zero
    first = ~repeated(variable)
    decision[variable[first]] = value[first]
    differs = ~again & (abs(value - decision[variable]) > _ROUNDING * abs(value))

    def disagreement(at: int) -> str:
        found = match(differs, at)
        other = first_like(variable, found)
        return (
            f"the value {value[found]:g} differs from {value[other]:g} on {table.line(row[other])}, "
            f"but the links of {'a group' if areas.area[at] == MISSING else 'an area'} share one value."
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


def _find_candidates(
    table: Table, row: Ints, link: Ints, areas: AreaRows, problem: Problem, periods: Sequence[str]
) -> tuple[Ints, Ints]:
    """The row and the candidate of each match. A row that names no class, or no period, matches each one's."""
    leader, names = problem.require_leader(), [travellers.name for travellers in problem.classes]
    named, sound = read_classes(table, names)
    period, known = read_periods(table, periods, "toll" if isinstance(leader, Tolls) else leader.kind)
    sound = sound & known
    candidates = pd.DataFrame({"link": leader.link, "candidate": np.arange(len(leader.link))})
    matches = pd.DataFrame({"row": row, "link": link})
    if isinstance(leader, Tolls) and leader.area is not None:
        matches = pd.concat([matches.merge(candidates[leader.area == ""]), _of_areas(areas, leader, problem)])
    else:
        matches = matches.merge(candidates)
    matches = matches.sort_values(["row", "candidate"])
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
        if areas.area[at] != MISSING:
            name, charge = problem.areas[areas.area[at]].name, f"{areas.charge[at]} charge".strip()
            return (
                f"the {charge} of the area {quoted(name)} is not a candidate{payer}{when}. "
                "Give it a row in leader.candidates."
            )
        return (
            f"{describe_link(problem.network, link[np.argmax(row == at)])} is not a candidate{payer}{when}."
        )

    if isinstance(leader, Tolls) and leader.charge is not None:
        charges = pd.Series(leader.charge[candidate]).groupby(match_row).transform("nunique").to_numpy()
        table.reject(
            rows_of(table, match_row, charges > 1),
            lambda _: "the area has several charges. Name one in a column 'charge'.",
        )
    is_placed = rows_of(table, row, sound[row]) | (sound & (areas.area != MISSING))
    table.reject(is_placed & ~rows_of(table, match_row, fits), cause)
    return match_row[fits], candidate[fits]


def _with_links_of_areas(row: Ints, link: Ints, areas: AreaRows, problem: Problem) -> tuple[Ints, Ints]:
    """Where the candidates have no areas, a charge at an area's boundary is a toll on each link there."""
    leader = problem.require_leader()
    if not isinstance(leader, Tolls) or leader.area is not None:
        return row, link
    for own in np.flatnonzero((areas.area != MISSING) & np.isin(areas.charge, ("entry", "crossing"))):
        links, _ = problem.areas[areas.area[own]].charged(problem.network, areas.charge[own])
        links = links if areas.link[own] == MISSING else areas.link[[own]]
        if np.isin(links, leader.link[leader.factors == 1]).all():
            row, link = np.append(row, np.full(len(links), own)), np.append(link, links)
    return row, link


def _of_areas(areas: AreaRows, leader: Tolls, problem: Problem) -> pd.DataFrame:
    """`row` and `candidate`, where one candidate stands for all the links that share its area, price and period."""
    own = pd.DataFrame({name: getattr(leader, name) for name in ("area", "charge", "variable", "period")})
    row = np.flatnonzero(areas.area != MISSING)
    names = labels(area.name for area in problem.areas)[areas.area[row]]
    rows = pd.DataFrame({"row": row, "area": names, "named": areas.charge[row]})
    both = rows.merge(own.drop_duplicates().reset_index(names="candidate"))
    return both.loc[(both["named"] == "") | (both["named"] == both["charge"]), ["row", "candidate"]]
