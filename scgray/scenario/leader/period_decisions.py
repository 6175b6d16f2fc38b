"""Decisions of a problem with periods, as tables."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from scgray.io.inputs import read_input
from scgray.io.tables.columns import DECISION
from scgray.io.tables.ids import MISSING
from scgray.io.tables.sources import Reading, locate
from scgray.io.tables.table import Table
from scgray.model.arrays import Bools, Floats
from scgray.model.errors import InputError
from scgray.model.problem import Problem
from scgray.model.wording import listed, quoted
from scgray.scenario.leader.decision_table import decision_table
from scgray.scenario.leader.decisions import decision_from

_BY_PERIOD = replace(DECISION, texts={**DECISION.texts, "period": ""})


def alone(problem: Problem) -> Problem:
    """The first period, with the scenario's name and keys."""
    assert problem.first_period is not None
    return replace(problem.first_period, name=problem.name, tables=problem.tables)


def is_per_period(problem: Problem) -> bool:
    return bool(problem.tables.get("leader", {}).get("per_period"))


def per_period_table(problem: Problem, decision: Floats) -> pd.DataFrame:
    parts = zip(problem.periods, np.split(decision, len(problem.periods)), strict=True)
    tables = [decision_table(alone(problem), part).assign(period=period.name) for period, part in parts]
    return pd.concat(tables, ignore_index=True)


def read_per_period(source: str | os.PathLike[str] | pd.DataFrame, problem: Problem) -> Floats:
    """A row that names no period holds in all."""
    keys, feasible = problem.tables.get("network", {}), problem.require_leader().feasible
    reading = Reading.of(keys)
    if not isinstance(source, pd.DataFrame):
        source = locate(source, Path.cwd())
    table = read_input(source, "decision", _BY_PERIOD, reading)
    names, given = [period.name for period in problem.periods], table.ids("period")
    period = given.positions_in(names)
    table.reject(
        given.given & (period == MISSING),
        lambda row: f"there is no period {quoted(given[row])}, only {listed(names)}.",
    )
    decision = np.concatenate(
        [
            decision_from(_rows(table, ~given.given | (period == at)), alone(problem))
            for at in range(len(names))
        ]
    )
    reading.findings.deliver()
    projected = feasible.project(decision)
    if not np.allclose(projected, decision, rtol=1e-5):
        raise InputError(f"{table.name}: the tolls of all periods together exceed leader.budget.")
    return projected


def _rows(table: Table, chosen: Bools) -> Table:
    columns = {name: cells.select(chosen) for name, cells in table.columns.items()}
    return replace(table, lines=table.lines[chosen], columns=columns)
