"""The leader's side of the game: how a decision z changes the links, and its cost l(x; z)."""

import copy
import functools
import operator
from collections.abc import Collection, Iterator
from typing import Self

import numpy as np

from scgray.model.arrays import Array, Floats
from scgray.model.costs import Controls, LinkCosts, base_controls
from scgray.model.leaders.base import Congestion
from scgray.model.problem import Problem
from scgray.model.terms.term import Partials, Situation, Term
from scgray.model.terms.user_function import UserFunction
from scgray.model.terms.usual import Revenue, SocialCost, Spending
from scgray.model.traffic import Traffic


class Objective:
    """A weighted sum of terms."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.leader = leader = problem.require_leader()
        self.costs = LinkCosts.of(problem)
        self._base = base_controls(problem)
        self.payers = leader.payers(len(problem.classes))
        self.terms = tuple((weight, term) for weight, term in _terms_of(problem, self.costs) if weight)
        self.minimises_travel_time = leader.minimises_travel_time

    def plus(self, *terms: Term) -> Self:
        """Another objective, with these terms too."""
        other = copy.copy(self)
        other.terms = (*self.terms, *((1.0, term) for term in terms))
        other.minimises_travel_time = self.minimises_travel_time and all(term.has_limit for term in terms)
        return other

    def only(self, term: Term) -> Self:
        other = self.plus(term)
        other.terms = other.terms[-1:]
        return other

    def split(self, terms: Collection[Term]) -> tuple[Self, Self]:
        """Without these terms, and with them alone."""
        without, alone = copy.copy(self), copy.copy(self)
        without.terms = tuple(own for own in self.terms if own[1] not in terms)
        alone.terms = tuple(own for own in self.terms if own[1] in terms)
        return without, alone

    @property
    def batches(self) -> bool:
        """Whether `values` takes all members at once."""
        return all(term.batches for _, term in self.terms)

    def controls(self, decision: Floats) -> Controls:
        return self.leader.controls(self._base, decision)

    def batch_controls(self, decisions: Floats) -> Controls:
        """For decisions [member, variable]."""
        if not self.leader.continuous:
            return Controls(*map(np.array, zip(*map(self.controls, decisions), strict=True)))
        return Controls(*(zero + np.tensordot(decisions, per_unit, 1) for zero, per_unit in self._affine))

    def pull_back(self, gradient: Controls) -> Floats:
        """Turn a gradient in the controls into one in the decision."""
        return self.leader.pull_back(gradient)

    def investment(self, decision: Floats) -> float:
        return self.leader.investment_weight * self.leader.feasible.spending(decision)

    def revenue(self, flow: Floats, decision: Floats) -> float:
        return float((flow * self.controls(decision).toll).sum())

    def congestion(self, flow: Floats, decision: Floats | None = None) -> Congestion:
        """With None, before anything is decided."""
        costs, controls = (
            self.costs,
            self.controls(np.zeros(self.leader.size) if decision is None else decision),
        )
        external, by_capacity, _ = costs.pull_back_time(flow, controls, flow.sum(0))
        time = costs.total_travel_time(flow, controls)
        return Congestion(
            costs.volume(flow),
            controls.capacity,
            external * costs.value_of_time,
            -by_capacity / (time or 1.0),
            time / self.problem.trips.sum() * costs.value_of_time,
        )

    def situation(self, traffic: Traffic, decision: Floats) -> Situation:
        controls = self.controls(decision)
        return Situation(traffic, decision, controls, self.costs.time(traffic.flow, controls))

    def value(self, traffic: Traffic, decision: Floats) -> float:
        at = self.situation(traffic, decision)
        return float(sum(weight * term.value(at) for weight, term in self.terms))

    def values(self, batch: Situation) -> Floats:
        """[member]"""
        total = np.zeros(len(batch.decision))
        for weight, term in self.terms:
            total += weight * (
                term.value(batch) if term.batches else np.array([*map(term.value, _members(batch))])
            )
        return total

    def violation(self, traffic: Traffic, decision: Floats) -> float:
        """The largest among its terms with a limit."""
        is_limited = any(term.has_limit for _, term in self.terms)
        return float(self.violations(self.situation(traffic, decision))) if is_limited else 0.0

    def violations(self, at: Situation) -> Array:
        """For one member, or for each of a batch."""
        return functools.reduce(np.maximum, (term.violation(at) for _, term in self.terms), 0.0)

    def partials(self, traffic: Traffic, decision: Floats) -> tuple[Traffic, Floats]:
        """∂l/∂x and ∂l/∂z, each with the other held fixed."""
        at = self.situation(traffic, decision)
        by, *others = [term.partials(at, weight) for weight, term in self.terms] or [Partials()]
        for other in others:
            by = Partials._make(map(operator.add, by, other))
        by_flow, by_capacity, by_free_flow_time = self.costs.pull_back_time(
            traffic.flow, at.controls, by.time + np.zeros(len(at.time))
        )
        by_controls = Controls(
            by.toll + np.zeros(by_flow.shape),
            by.capacity + by_capacity,
            by.free_flow_time + by_free_flow_time,
        )
        return Traffic(by.flow + by_flow, by.trips, by.forgone), by.decision + self.pull_back(by_controls)

    @functools.cached_property
    def _affine(self) -> list[tuple[Floats, Floats]]:
        """For each control, its value at z = 0 and what a unit of each variable adds."""
        size = self.leader.size
        units = zip(*map(self.controls, np.eye(size)), strict=True)
        return [
            (zero, np.array(unit) - zero)
            for zero, unit in zip(self.controls(np.zeros(size)), units, strict=True)
        ]


def user_functions(problem: Problem) -> Iterator[UserFunction]:
    """One for each period. It sees a value for each candidate there, but a project once, whatever it touches."""
    leader = problem.require_leader()
    assert leader.custom_objective is not None
    for index, period in enumerate(problem.every_period):
        is_here = (leader.link >= period.links.start) & (leader.link < period.links.stop)
        shown = leader.variable[is_here] if leader.continuous else np.arange(leader.size)
        yield UserFunction(leader.custom_objective, shown, period, index)


def _terms_of(problem: Problem, costs: LinkCosts) -> Iterator[tuple[float, Term]]:
    leader = problem.require_leader()
    if leader.custom_objective is None:
        yield leader.time_weight, SocialCost(costs.distance)
        yield -leader.revenue_weight, Revenue()
    else:
        yield from ((term.period.weight, term) for term in user_functions(problem))
    yield leader.investment_weight, Spending(leader.feasible.weight, leader.feasible.exponent)
    yield from ((1.0, term) for term in leader.terms)


def _members(batch: Situation) -> Iterator[Situation]:
    def member(values: Array, row: int) -> Array:
        return values[row] if np.ndim(values) == 3 else values

    for row, (decision, time, *controls) in enumerate(
        zip(batch.decision, batch.time, *batch.controls, strict=True)
    ):
        yield Situation(
            Traffic(*(member(part, row) for part in batch.traffic)), decision, Controls(*controls), time
        )


def controls_of(problem: Problem, decision: Floats | None = None) -> Controls:
    """The links under a decision; with None, before anything is decided."""
    base, leader = base_controls(problem), problem.leader
    if leader is None:
        return base
    return leader.controls(base, np.zeros(leader.size) if decision is None else decision)


def objective_of(problem: Problem, traffic: Traffic, decision: Floats | None = None) -> float:
    """The leader's objective. With no leader it is total travel time or, with elastic demand, social cost."""
    if problem.leader:
        return Objective(problem).value(
            traffic, np.zeros(problem.leader.size) if decision is None else decision
        )
    return float(SocialCost(LinkCosts.of(problem).distance).value(situation_of(problem, traffic)))


def situation_of(problem: Problem, traffic: Traffic, decision: Floats | None = None) -> Situation:
    """With None, before anything is decided."""
    controls = controls_of(problem, decision)
    time = LinkCosts.of(problem).time(traffic.flow, controls)
    return Situation(traffic, np.empty(0) if decision is None else decision, controls, time)
