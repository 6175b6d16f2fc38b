"""The kinds of leader: how each is read, and how its decisions are read and written."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import pandas as pd

from scgray.io.tables.sources import Reading
from scgray.model.arrays import Floats
from scgray.model.leaders.base import Leader
from scgray.model.leaders.capacity import Capacity
from scgray.model.leaders.tolls import Tolls
from scgray.model.problem import Problem
from scgray.scenario.leader.candidates import add_candidates
from scgray.scenario.leader.cordon import add_cordon, read_cordon_decision
from scgray.scenario.leader.decision_table import decision_table
from scgray.scenario.leader.decisions import DecisionSource, read_decision
from scgray.scenario.leader.period_decisions import alone, read_timed_tolls, read_tolls_to_search
from scgray.scenario.leader.projects.decisions import project_decision_table, read_project_decision
from scgray.scenario.leader.projects.table import add_projects
from scgray.scenario.schema import Scenario
from scgray.scenario.traffic import Traffic


class LeaderKind(NamedTuple):
    add_leader: Callable[[Scenario, Traffic, Reading], Problem]  # it may also add links
    read_decision: Callable[[DecisionSource, Problem], Floats]
    decision_table: Callable[[Problem, Floats], pd.DataFrame]


def on_candidates(leader_type: type[Leader]) -> LeaderKind:
    """For a leader with a value on each candidate link, in the usual tables."""
    return LeaderKind(partial(add_candidates, leader_type), read_decision, decision_table)


LEADER_KINDS = {
    "toll": on_candidates(Tolls),
    "capacity": on_candidates(Capacity),
    "projects": LeaderKind(add_projects, read_project_decision, project_decision_table),
    "cordon": LeaderKind(add_cordon, read_cordon_decision, decision_table),
}


def kind_of(problem: Problem) -> LeaderKind:
    kind = LEADER_KINDS[problem.require_leader().kind]
    if not problem.periods:
        return kind
    return kind._replace(
        read_decision=read_tolls_to_search if _has_tolls_and_periods(problem) else kind.read_decision,
        decision_table=lambda whole, decision: kind.decision_table(alone(whole), decision),
    )


def read_given_decision(source: DecisionSource, problem: Problem) -> tuple[Problem, Floats]:
    """A decision to evaluate, and the problem that it is one of: tolls may differ between periods in any."""
    if _has_tolls_and_periods(problem):
        return read_timed_tolls(source, problem)
    return problem, kind_of(problem).read_decision(source, problem)


def _has_tolls_and_periods(problem: Problem) -> bool:
    return bool(problem.periods) and problem.require_leader().kind == "toll"
