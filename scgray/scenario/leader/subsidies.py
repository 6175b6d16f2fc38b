"""Tolls below 0. Shortest paths need costs of at least 0, which limits them."""

from dataclasses import replace

import numpy as np

from scgray.io.findings import Findings
from scgray.model.arrays import Floats
from scgray.model.costs import LinkCosts, base_controls
from scgray.model.leaders.base import Leader
from scgray.model.problem import Problem
from scgray.model.wording import counted
from scgray.scenario.keys.leader import LeaderKeys
from scgray.scenario.leader.steps import on_steps
from scgray.scenario.network.link_references import describe_link

_MARGIN = 1e-12  # of a link's cost, so that rounding cannot take it below 0


def with_subsidy_limits(keys: LeaderKeys, problem: Problem, findings: Findings) -> Problem:
    """The lower bounds rise as far as they must for no link to cost any class less than 0."""
    leader = problem.leader
    if leader is None or not (leader.feasible.lower < 0).any():
        return problem
    clashes = {
        "leader.budget. Limit what it costs with a requirement on revenue": keys.budget is not None,
        "leader.max_links. Name its links or its area as the candidates": keys.max_links is not None,
        "a delay function of your own, whose least time is unknown": callable(problem.delay),
    }
    for clash in filter(clashes.get, clashes):
        findings.error(f"A lower bound below 0 is a subsidy, which does not work with {clash}.")
    feasible = leader.feasible
    lowest = on_steps(replace(feasible, lower=lowest_tolls(problem, leader))).lower
    if (raised := ~np.isclose(lowest, feasible.lower, rtol=4 * _MARGIN, atol=0)).any():
        impossible = raised & (lowest > feasible.upper)
        first = np.argmax(impossible if impossible.any() else raised)
        limit = (
            f"A subsidy may not take a link's cost below 0, so the toll that includes "
            f"{describe_link(problem.network, leader.first_links[first])} can go down only to {lowest[first]:.6g}"
        )
        if impossible.any():
            findings.error(f"{limit}, which exceeds its upper bound, {feasible.upper[first]:g}.")
        else:
            findings.warn(f"{limit}. That raises the lower bound of {counted(int(raised.sum()), 'toll')}.")

    def limited(own: Problem) -> Problem:
        bounds = on_steps(replace(feasible, lower=np.minimum(lowest, feasible.upper)))
        return replace(own, leader=replace(own.require_leader(), feasible=bounds))

    return replace(limited(problem), first_period=problem.first_period and limited(problem.first_period))


def lowest_tolls(problem: Problem, leader: Leader) -> Floats:
    """[variable] Subsidies that meet on a link share its cost, in proportion to what each could have alone."""
    costs, base = LinkCosts.of(problem), base_controls(problem)
    least_cost = (1 - _MARGIN) * (base.free_flow_time + costs.fixed) * costs.value_of_time  # money
    per_unit = leader.part_paid(len(problem.classes)) * leader.factors

    def least_by_variable(most: Floats, allowed: Floats, asked: Floats) -> Floats:
        ratio = np.divide(
            allowed, asked, out=np.full(asked.shape, np.inf), where=(asked > 0) & (per_unit > 0)
        )
        np.minimum.at(most, leader.variable, ratio.min(0))
        return most

    allowed = least_cost[:, leader.link]
    alone = least_by_variable(np.maximum(-leader.feasible.lower, 0.0), allowed, per_unit)
    together = leader.controls(base, alone).toll[:, leader.link]
    subsidy = alone * least_by_variable(np.ones(leader.size), allowed, together)
    return np.where(leader.feasible.lower < 0, 0.0 - subsidy, leader.feasible.lower)
