"""Tolls that a decision table gives period by period, even where the scenario has one value for all."""

from dataclasses import replace

import numpy as np
import pandas as pd

from scgray.io.tables.ids import labels, positions
from scgray.model.arrays import Floats, Ints
from scgray.model.errors import InputError
from scgray.model.leaders.tolls import Tolls
from scgray.model.problem import Problem
from scgray.scenario.leader.candidates import EVERY_PERIOD, in_each_period
from scgray.scenario.leader.decisions import DecisionSource, decision_from, open_decision, within_limits
from scgray.scenario.study.periods import in_own_periods

_ROUNDING = 1e-6  # relative: a spreadsheet saves fewer digits than it read


def alone(problem: Problem) -> Problem:
    """The first period, with the scenario's name and keys."""
    assert problem.first_period is not None
    return replace(problem.first_period, name=problem.name, tables=problem.tables)


def read_timed_tolls(source: DecisionSource, problem: Problem) -> tuple[Problem, Floats]:
    """The decision and its problem, which gets a variable for each period if the table needs that.

    A budget and a limit on the links then count each of the scenario's variables at its highest.
    """
    table, feasible = open_decision(source, problem), problem.require_leader().feasible
    if not table.given("period").any():
        return problem, within_limits(table, decision_from(table, problem), feasible)
    timed, parent = _with_variable_per_period(problem)
    tolls, highest = decision_from(table, timed), feasible.lower.copy()
    np.fmax.at(highest, parent, tolls)
    decision = within_limits(table, highest, feasible)
    if np.allclose(tolls, highest[parent], rtol=_ROUNDING, atol=0):
        return problem, decision
    return timed, timed.require_leader().feasible.project(tolls)


def read_tolls_to_search(source: DecisionSource, problem: Problem) -> Floats:
    posed, decision = read_timed_tolls(source, problem)
    if posed is not problem:
        raise InputError(
            f"{'The decision' if isinstance(source, pd.DataFrame) else source}: a toll differs between periods in "
            "which the scenario gives it one value. Set leader.per_period = true, or give the candidates a column "
            "'period'."
        )
    return decision


def _with_variable_per_period(problem: Problem) -> tuple[Problem, Ints]:
    """Also [new variable] the one that it is part of."""
    first, names = alone(problem), labels(period.name for period in problem.periods)
    tolls = first.leader
    assert isinstance(tolls, Tolls)
    own = np.full(len(tolls.link), EVERY_PERIOD) if tolls.period is None else positions(tolls.period, names)
    source, period = in_each_period(own, len(names))
    variable, keys = pd.factorize(tolls.variable[source] * len(names) + period)
    parent = keys // len(names)
    tolls = replace(
        tolls.of_candidates(source),
        period=names[period],
        variable=variable,
        feasible=replace(tolls.feasible.among(parent), budget=None),
        link_counts=(),
    )
    joined = in_own_periods(tolls, problem.periods, problem.areas).with_objective_of(problem.require_leader())
    return replace(problem, leader=joined, first_period=replace(first, leader=tolls)), parent
