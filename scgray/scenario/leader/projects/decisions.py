"""A set of projects from a table like `decision.csv`, and as one."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from scgray.io.inputs import read_input
from scgray.io.tables.ids import MISSING, first_like, repeated
from scgray.io.tables.layout import Layout
from scgray.io.tables.sources import Reading, locate
from scgray.io.tables.table import Table
from scgray.model.arrays import Bools, Floats
from scgray.model.leaders.projects import Projects
from scgray.model.problem import Problem, projects_of
from scgray.model.wording import quoted, suggestion
from scgray.routes.connectivity import stranded_pair

PROJECT_DECISION = Layout(
    "decision", texts={"project": ""}, numbers={"value": "built"}, needs=(("project", "value"),)
)


def project_decision_table(problem: Problem, decision: Floats) -> pd.DataFrame:
    return pd.DataFrame({"project": projects_of(problem).names, "value": decision.astype(np.int64)})


def read_project_decision(source: str | os.PathLike[str] | pd.DataFrame, problem: Problem) -> Floats:
    """[project] 1 or 0; a project that no row names is not built.

    Any set that leaves every trip a route can be priced, so one that breaks a rule draws only a warning.
    """
    leader, keys = projects_of(problem), problem.tables.get("network", {})
    reading = Reading.of(keys)
    if not isinstance(source, pd.DataFrame):
        source = locate(source, Path.cwd())
    table = read_input(source, "decision", PROJECT_DECISION, reading)
    built = _read_built(table, leader)
    if not reading.findings.errors:
        _check_set(table, problem, built)
    reading.findings.deliver()
    return built.astype(np.float64)


def _read_built(table: Table, leader: Projects) -> Bools:
    names, value = table.ids("project", required=True), table.numbers("value")
    project = names.positions_in(leader.names)
    known = project != MISSING
    table.reject(
        names.given & ~known,
        lambda row: f"there is no project {quoted(names[row])}.{suggestion(names[row], leader.names)}",
    )
    table.reject(
        known & repeated(project),
        lambda row: f"{quoted(names[row])} is already decided on {table.line(first_like(project, row))}.",
    )
    table.reject(
        ~np.isin(value, (0, 1)) & ~np.isnan(value),
        lambda row: f"the value is {value[row]:g}, but a project is built (1) or not (0).",
    )
    return np.isin(np.arange(leader.size), project[value == 1])


def _check_set(table: Table, problem: Problem, built: Bools) -> None:
    leader, findings = projects_of(problem), table.findings
    names, feasible = [quoted(name) for name in leader.names], leader.feasible
    if not leader.is_defined(built):
        findings.error(f"{table.name}: builds alternatives that set the same attribute of a link.")
    elif (pair := stranded_pair(problem, built.astype(np.float64))) is not None:
        origin, destination = (quoted(problem.network.node_ids[node]) for node in pair)
        findings.error(
            f"{table.name}: the set is infeasible, since it leaves the trips from node {origin} to node "
            f"{destination} with no route."
        )
    broken = [
        f"{names[one]} {verb} {names[other]}"
        for verb, pairs in (
            ("requires", leader.needs & np.outer(built, ~built)),
            ("rules out", leader.clashes & np.outer(built, built)),
        )
        for one, other in np.argwhere(pairs)[:1]
    ]
    if not leader.affords(built):
        limits = {"leader.budget": feasible.budget, "leader.max_links": feasible.max_links}
        stated = " and ".join(f"{key} is {limit:,.12g}" for key, limit in limits.items() if limit is not None)
        broken.append(f"it builds {built.sum():,} at a cost of {built @ leader.cost:,.12g}, while {stated}")
    if broken:
        findings.warn(f"{table.name}: the scenario does not allow this set: {'; '.join(broken)}.")
