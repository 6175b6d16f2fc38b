"""A niching evolution strategy over the whole feasible set of a small problem."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from scgray.methods.auto.tuning import TUNING
from scgray.methods.multistart.attempt import Attempt
from scgray.methods.multistart.population import ROUTE_PROBES, Population, collect_routes, evolved, population
from scgray.methods.search import Search
from scgray.model.arrays import Floats
from scgray.model.leaders.feasible import Domain


@dataclass(frozen=True, eq=False, kw_only=True)
class Evolution(Attempt):
    """Samples the feasible set, then evolves the best of its separate basins, in stages of ever fewer parents.

    It needs no gradient, so it crosses the plateaus where a toll moves no one, and runs along the kinks where
    tolls on rival roads must rise together.
    """

    points: int

    def approach(self, search: Search) -> Floats | None:
        points = min(self.points, (search.evaluations_left or 2 * self.points) // 2)
        if points < min(TUNING.least_points, self.points):
            return None
        mutation = _Mutation(search)
        search.visit(self.start, self.gap)
        sample = np.vstack([self.start, mutation.sample(int(TUNING.sampled_part * points))])
        collect_routes(search, sample[:ROUTE_PROBES])
        found = population(search, sample)
        if collect_routes(search, _niches(found, ROUTE_PROBES).decision):
            found = population(search, _niches(found, TUNING.niches_among).decision)
        for number, stage in enumerate(TUNING.stages):
            count = max(int(stage.parents * min(8 * points / TUNING.most_points, 1)), 1)
            found = _fittest(found, count) if number else _niches(found, count)
            offspring = max(int(stage.part * points) // (len(found.objective) * stage.generations), 1)
            steps = np.geomspace(stage.first_step, stage.last_step, stage.generations)
            found = evolved(search, found, steps, offspring, mutation.mutated)
            if collect_routes(search, found.decision):
                found = population(search, found.decision)
        best = found.decision[found.objective.argmin()]
        if search.objective.leader.domain is Domain.STEPPED:  # a polish would lead off the steps
            search.visit(best, self.gap)
            return None
        return best


class _Mutation:
    def __init__(self, search: Search) -> None:
        self.random = search.random()
        self.lower, self.most = search.feasible.lower, search.feasible.most(search.feasible.lower)
        before = search.objective.congestion(search.references.baseline.flow)
        self.unit = search.objective.leader.reach(before, search.references.scale)
        self.unit = self.unit + (search.feasible.nearest_zero - self.lower)  # the range of a subsidy
        self.reach = np.minimum(self.unit, self.most - self.lower)
        self.unit *= (self.reach / self.unit).max()

    def sample(self, count: int) -> Floats:
        """Optima often lie on a bound or near one, however far apart the bounds are."""
        random, shape = self.random, (count, len(self.lower))
        size = np.minimum(10 ** random.uniform(-1, 0.7, (count, 1)), 1)
        inside = self.reach * size * random.random(shape) * (random.random(shape) > 0.25)
        from_above = (random.random(shape) < 0.25) & np.isfinite(self.most)
        return np.where(from_above, self.most - inside, self.lower + inside)

    def mutated(self, decisions: Floats, step: float) -> Floats:
        """Some variables of each move: by equal amounts up or down, by unequal ones, or to new values altogether."""
        random, (count, size) = self.random, decisions.shape
        chosen = random.random((count, size)) < random.random((count, 1))
        chosen[np.arange(count), random.integers(size, size=count)] = True
        kind, normal = random.random((count, 1)), random.normal(size=(count, size))
        move = np.where(kind < 0.4, np.sign(normal) * self.unit, normal * self.reach)
        moved = decisions + step * 10 ** random.uniform(-0.7, 0.5, (count, 1)) * move
        return np.where(chosen, np.where(kind > 0.85, self.sample(count), moved), decisions)


def _niches(found: Population, count: int) -> Population:
    """Of the fittest, those whose flows are furthest from any better member's."""
    best = _fittest(found, TUNING.niches_among)
    distance = cdist(best.flow, best.flow, "cityblock")
    distance[np.triu_indices(len(distance))] = np.inf
    return best.at(np.argsort(-distance.min(1), kind="stable")[:count])


def _fittest(found: Population, count: int) -> Population:
    """The best, in order, of those with distinct flows."""
    order = np.argsort(found.objective, kind="stable")
    weights = np.random.default_rng(0).integers(2**30, size=found.flow.shape[1])
    name = np.rint(found.flow[order] / TUNING.same_flow) @ weights
    return found.at(order[np.sort(np.unique(name, return_index=True)[1])[:count]])
