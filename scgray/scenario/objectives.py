"""The objectives that `leader.objective` names, beyond the weighted sums of time and revenue."""

from collections.abc import Callable
from dataclasses import replace

from scgray.model.problem import Problem
from scgray.model.terms.term import Term

# Each is given the whole problem, with its periods and demand. Its term stands in for travel time.
OBJECTIVES: dict[str, Callable[[Problem], Term]] = {}


def with_named_objective(problem: Problem, name: object) -> Problem:
    if problem.leader is None or not isinstance(name, str) or name not in OBJECTIVES:
        return problem
    terms = (*problem.leader.terms, OBJECTIVES[name](problem))
    return replace(problem, leader=replace(problem.leader, time_weight=0.0, terms=terms))
