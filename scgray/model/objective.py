"""The leader's side of the game: how a decision z changes the links, and its cost l(x; z)."""

import numpy as np

from scgray.model import custom
from scgray.model.arrays import Floats
from scgray.model.costs import Controls, LinkCosts, base_controls
from scgray.model.problem import Problem


class Objective:
    def __init__(self, problem: Problem) -> None:
        self.leader = leader = problem.require_leader()
        self.costs = LinkCosts.of(problem)
        self._base = base_controls(problem)
        self.payers = leader.payers(len(problem.classes))

    def controls(self, decision: Floats) -> Controls:
        return self.leader.controls(self._base, decision)

    def pull_back(self, gradient: Controls) -> Floats:
        """Turn a gradient in the controls into one in the decision."""
        return self.leader.pull_back(gradient)

    def investment(self, decision: Floats) -> float:
        return self.leader.investment_weight * self.leader.feasible.spending(decision)

    def revenue(self, flow: Floats, decision: Floats) -> float:
        return float((flow * self.controls(decision).toll).sum())

    def value(self, flow: Floats, decision: Floats) -> float:
        leader, controls = self.leader, self.controls(decision)
        time = self.costs.time(flow, controls)
        if leader.custom_objective is not None:
            cost = custom.call(
                leader.custom_objective, (flow, time, self._by_candidate(decision)), (), "objective"
            )
        else:
            cost = (flow * self._per_vehicle(time, controls)).sum()
        return float(cost) + self.investment(decision)

    def partials(self, flow: Floats, decision: Floats) -> tuple[Floats, Floats]:
        """∂l/∂x and ∂l/∂z, each with the other held fixed."""
        leader, controls = self.leader, self.controls(decision)
        time = self.costs.time(flow, controls)
        by_decision = leader.investment_weight * leader.feasible.spending_gradient(decision)
        if leader.custom_objective is not None:
            inputs = (flow, time, self._by_candidate(decision))
            by_flow, by_time, by_candidate = custom.pull_back(
                leader.custom_objective, inputs, np.ones(1), "objective"
            )
            by_decision = by_decision + leader.sum_by_variable(by_candidate)
        else:
            by_flow = self._per_vehicle(time, controls)
            by_time = leader.time_weight * flow.sum(0)
        through_time, *by_links = self.costs.pull_back_time(flow, controls, by_time)
        by_controls = Controls(-leader.revenue_weight * flow, *by_links)
        return by_flow + through_time, by_decision + self.pull_back(by_controls)

    def _by_candidate(self, decision: Floats) -> Floats:
        """A project counts once, however many links it touches."""
        return decision[self.leader.variable] if self.leader.continuous else decision

    def _per_vehicle(self, time: Floats, controls: Controls) -> Floats:
        return (
            self.leader.time_weight * self.costs.social_cost(time)
            - self.leader.revenue_weight * controls.toll
        )


def controls_of(problem: Problem, decision: Floats | None = None) -> Controls:
    """The links under a decision; with None, before anything is decided."""
    base, leader = base_controls(problem), problem.leader
    if leader is None:
        return base
    return leader.controls(base, np.zeros(leader.size) if decision is None else decision)


def objective_of(problem: Problem, flow: Floats, decision: Floats | None = None) -> float:
    """The leader's objective. With no leader it is total travel time or, with elastic demand, social cost."""
    if problem.leader:
        return Objective(problem).value(flow, np.zeros(problem.leader.size) if decision is None else decision)
    costs = LinkCosts.of(problem)
    return float((flow * costs.social_cost(costs.time(flow, base_controls(problem)))).sum())
