"""The kinds of leader: how each is read, and how its decisions are read and written."""

import os
from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from scgray.io.tables.sources import Reading
from scgray.model.arrays import Floats
from scgray.model.problem import Problem
from scgray.scenario.leader.candidates import add_candidates
from scgray.scenario.leader.decision_table import decision_table
from scgray.scenario.leader.decisions import read_decision
from scgray.scenario.leader.period_decisions import alone, is_per_period, per_period_table, read_per_period
from scgray.scenario.leader.projects.decisions import project_decision_table, read_project_decision
from scgray.scenario.leader.projects.table import add_projects
from scgray.scenario.schema import Scenario


class LeaderKind(NamedTuple):
    add_leader: Callable[[Scenario, Problem, Reading], Problem]  # it may also add links
    read_decision: Callable[[str | os.PathLike[str] | pd.DataFrame, Problem], Floats]
    decision_table: Callable[[Problem, Floats], pd.DataFrame]


LEADER_KINDS = {
    "toll": LeaderKind(add_candidates, read_decision, decision_table),
    "capacity": LeaderKind(add_candidates, read_decision, decision_table),
    "projects": LeaderKind(add_projects, read_project_decision, project_decision_table),
}


def kind_of(problem: Problem) -> LeaderKind:
    kind = LEADER_KINDS[problem.require_leader().kind]
    if not problem.periods:
        return kind
    if is_per_period(problem):
        return kind._replace(read_decision=read_per_period, decision_table=per_period_table)
    return kind._replace(
        read_decision=lambda source, whole: kind.read_decision(source, alone(whole)),
        decision_table=lambda whole, decision: kind.decision_table(alone(whole), decision),
    )
