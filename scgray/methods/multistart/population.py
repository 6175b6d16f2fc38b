"""Evolution strategies on a small network, whose routes are all at hand: thousands of decisions at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from scgray.engine.batch import equilibrate_each
from scgray.engine.follower import follower_of
from scgray.methods.evaluation import merit
from scgray.methods.search import Search
from scgray.model.arrays import Floats, Ints
from scgray.model.leaders.feasible import FeasibleSet
from scgray.model.objective import Objective
from scgray.model.terms.term import Situation
from scgray.routes.bundles import Bundles

_GAP = 1e-9
_MOST_ROUNDS = 6
ROUTE_PROBES = 24  # decisions from which to collect routes


class Population(NamedTuple):
    decision: Floats  # [member, variable]
    objective: Floats  # [member] merits
    flow: Floats  # [member, class × link] as a part of the trips

    def at(self, index: Ints) -> "Population":
        return Population(*(field[index] for field in self))

    def best_of_each(self, families: int) -> "Population":
        """Of families of equal size, which stand one after another."""
        objective = self.objective.reshape(families, -1)
        return self.at(objective.argmin(1) + objective.shape[1] * np.arange(families))


def population(search: Search, decisions: Floats) -> Population:
    """The decisions, made feasible and round, at equilibrium among the routes at hand."""
    decisions = search.objective.leader.feasible.rounded(pulled_inside(search.feasible, decisions))
    if not follower_of(search.problem).solves_in_batches:
        distinct, copy_of = np.unique(decisions, axis=0, return_inverse=True)
        visited = [search.visit(decision) for decision in distinct]
        found = [visited[at] for at in copy_of.ravel()]
        objectives, flow = np.array([one.merit for one in found]), np.array([one.flow for one in found])
    else:
        search.check()
        objectives, flow = objectives_on(search.engine.bundles(), search.objective, decisions)
        search.evaluations += len(decisions)
    return Population(decisions, objectives, flow.reshape(len(flow), -1) / search.problem.trips.sum())


def evolved(
    search: Search,
    parents: Population,
    steps: Floats,
    offspring: int,
    mutated: Callable[[Floats, float], Floats],
) -> Population:
    """A (1 + λ) evolution strategy for each parent, with one generation for each step size."""
    count = len(parents.objective)
    for step in steps:
        children = population(search, mutated(np.repeat(parents.decision, offspring, 0), step))
        best = children.best_of_each(count)
        both = Population(*map(np.concatenate, zip(parents, best, strict=True)))
        parents = both.at(np.arange(count) + count * (best.objective <= parents.objective))
    return parents


def objectives_on(bundles: Bundles, objective: Objective, decisions: Floats) -> tuple[Floats, Floats]:
    """Merit [member] and flow [member, class, link] at equilibrium among these routes, with fixed trips."""
    costs, controls = objective.costs, objective.batch_controls(decisions)
    flow = equilibrate_each(bundles, costs, controls, _GAP).flow
    traffic = objective.problem.with_listed_trips(flow)
    at = Situation(traffic, decisions, controls, costs.time(flow, controls))
    return merit(objective.values(at), objective.violations(at)), flow


def collect_routes(search: Search, decisions: Floats) -> bool:
    """Add the routes that these decisions bring into use, and drop none. Returns whether there were any."""
    if not follower_of(search.problem).solves_in_batches:
        return False
    engine, objective, decisions = search.engine, search.objective, pulled_inside(search.feasible, decisions)
    first = known = engine.route_count()
    for _ in range(_MOST_ROUNDS):
        for decision, flow in zip(
            decisions, objectives_on(engine.bundles(), objective, decisions)[1], strict=True
        ):
            engine.search(flow, objective.costs.cost(flow, objective.controls(decision)), _GAP)
            engine.renew_routes(-1.0, 0.0)
        if known == (known := engine.route_count()):
            break
    return known > first


def pulled_inside(feasible: FeasibleSet, points: Floats) -> Floats:
    """[point, variable] within the bounds, with any spending above the lower ones cut in proportion to the budget."""
    points = feasible.clip(points)
    if feasible.budget is None:
        return points
    least = feasible.lower**feasible.exponent
    extra = points**feasible.exponent - least
    spare = max(feasible.budget - feasible.spending(feasible.lower), 0.0) * (1 - 1e-12)
    part = spare / np.maximum(extra @ feasible.weight, max(spare, 1e-100))
    cut = feasible.clip((least + part[:, None] * extra) ** (1 / feasible.exponent))
    return np.where((part[:, None] < 1) & (feasible.weight > 0), cut, points)
