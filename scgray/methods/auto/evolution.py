"""The attempt that searches a small problem's whole feasible set."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from scgray.methods.auto.attempts import Attempt, Race
from scgray.methods.multistart.population import collect_routes, objectives_on
from scgray.methods.search import Search
from scgray.model.arrays import Floats, Ints
from scgray.model.leaders.feasible import FeasibleSet

LEAST_POINTS, MOST_POINTS = 300, 12_000
_SAMPLED = 0.4  # of the points; the others go to the heats
_ROUTE_PROBES = 24
_DIPS_AMONG = 500  # the best points with distinct flows
_SAME_FLOW = 2e-3  # of the trips, on every link


class Heat(NamedTuple):
    """Some points improve side by side, each by taking the best of a brood of random moves."""

    runners: int
    generations: int
    first_step: float  # of a variable's reach
    last_step: float
    points: float  # its part of the survey's


_HEATS = (Heat(24, 6, 0.2, 0.03, 0.25), Heat(8, 10, 0.08, 0.005, 0.2), Heat(2, 18, 0.03, 1e-4, 0.15))


class Points(NamedTuple):
    decision: Floats  # [point, variable]
    objective: Floats  # [point]
    flow: Floats  # [point, class × link] as a part of the trips

    def at(self, index: Ints) -> "Points":
        return Points(*(field[index] for field in self))


@dataclass(frozen=True, eq=False, kw_only=True)
class Survey(Attempt):
    """Samples the feasible set, then follows its separate dips with moves of several variables at once.

    It needs no gradient, so it crosses the plateaus where a toll moves no one, and runs along the kinks where
    tolls on rival roads must rise together.
    """

    is_start: ClassVar = False

    points: int

    def approach(self, search: Search, race: Race) -> Floats | None:
        points = min(self.points, (search.evaluations_left or 2 * self.points) // 2)
        if points < LEAST_POINTS:
            return None
        field = _Field(search, race.gap or search.references.search_gap)
        search.evaluate(self.start, field.gap)
        sample = np.vstack([self.start, field.sample(int(_SAMPLED * points))])
        field.learn_routes(sample[:_ROUTE_PROBES])
        found = field.evaluate(sample)
        if field.learn_routes(_dips(found, _ROUTE_PROBES).decision):
            found = field.evaluate(_dips(found, _DIPS_AMONG).decision)
        for number, heat in enumerate(_HEATS):
            runners = max(heat.runners * min(8 * points, MOST_POINTS) // MOST_POINTS, 1)
            found = _leaders(found, runners) if number else _dips(found, runners)
            found = field.improved(found, heat, points)
            if field.learn_routes(found.decision):
                found = field.evaluate(found.decision)
        return found.decision[found.objective.argmin()]


class _Field:
    def __init__(self, search: Search, gap: float) -> None:
        self.search, self.gap, self.random = search, gap, search.random()
        self.lower, self.most = search.feasible.lower, search.feasible.most(search.feasible.lower)
        self.unit = _reach(search)
        self.reach = np.minimum(self.unit, self.most - self.lower)
        self.unit *= (self.reach / self.unit).max()

    def learn_routes(self, decisions: Floats) -> bool:
        return not self.search.problem.is_elastic and collect_routes(self.search, decisions)

    def evaluate(self, decisions: Floats) -> Points:
        search = self.search
        if search.problem.is_elastic:  # trips move between the sweeps, which a batch cannot do
            _, objectives, flow, _ = map(
                np.array, zip(*(search.evaluate(z, self.gap) for z in decisions), strict=True)
            )
            flow[..., search.problem.forgone_links] = 0
        else:
            search.check()
            objectives, flow = objectives_on(search.engine.bundles(), search.objective, decisions)
            search.evaluations += len(decisions)
        return Points(decisions, objectives, flow.reshape(len(flow), -1) / search.problem.trips.sum())

    def sample(self, count: int) -> Floats:
        """Optima often lie on a bound or near one, however far apart the bounds are."""
        random, shape = self.random, (count, len(self.lower))
        size = np.minimum(10 ** random.uniform(-1, 0.7, (count, 1)), 1)
        inside = self.reach * size * random.random(shape) * (random.random(shape) > 0.25)
        from_above = (random.random(shape) < 0.25) & np.isfinite(self.most)
        return pulled_inside(
            self.search.feasible, np.where(from_above, self.most - inside, self.lower + inside)
        )

    def improved(self, runners: Points, heat: Heat, points: int) -> Points:
        count = len(runners.objective)
        brood = max(int(heat.points * points) // (count * heat.generations), 1)
        for step in np.geomspace(heat.first_step, heat.last_step, heat.generations):
            trials = self.evaluate(self._moved(np.repeat(runners.decision, brood, 0), step))
            best = trials.at(trials.objective.reshape(count, brood).argmin(1) + brood * np.arange(count))
            both = Points(*map(np.concatenate, zip(runners, best, strict=True)))
            runners = both.at(np.arange(count) + count * (best.objective <= runners.objective))
        return runners

    def _moved(self, decisions: Floats, step: float) -> Floats:
        """Some variables of each: by equal amounts up or down, by unequal ones, or to new values altogether."""
        random, (count, size) = self.random, decisions.shape
        chosen = random.random((count, size)) < random.random((count, 1))
        chosen[np.arange(count), random.integers(size, size=count)] = True
        kind, normal = random.random((count, 1)), random.normal(size=(count, size))
        move = np.where(kind < 0.4, np.sign(normal) * self.unit, normal * self.reach)
        moved = decisions + step * 10 ** random.uniform(-0.7, 0.5, (count, 1)) * move
        moved = np.where(kind > 0.85, self.sample(count), moved)
        return pulled_inside(self.search.feasible, np.where(chosen, moved, decisions))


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


def _reach(search: Search) -> Floats:
    """[variable] how far it is worth raising: a toll to one and a half times the cost of the mean trip."""
    objective, references = search.objective, search.references
    if objective.leader.kind != "toll":
        return 3 * references.scale
    costs, baseline = objective.costs, references.baseline
    time = costs.total_travel_time(baseline.flow, objective.controls(baseline.decision))
    price = time / search.problem.trips.sum() * (objective.payers * costs.value_of_time).max(0)
    return np.maximum(1.5 * objective.leader.mean_by_variable(price), references.scale)


def _dips(points: Points, count: int) -> Points:
    """Of the best points with distinct flows, those whose flows are furthest from any better point's."""
    best = _leaders(points, _DIPS_AMONG)
    distance = cdist(best.flow, best.flow, "cityblock")
    distance[np.triu_indices(len(distance))] = np.inf
    return best.at(np.argsort(-distance.min(1), kind="stable")[:count])


def _leaders(points: Points, count: int) -> Points:
    """The best, in order, of those with distinct flows."""
    order = np.argsort(points.objective, kind="stable")
    name = np.rint(points.flow[order] / _SAME_FLOW) @ np.random.default_rng(0).integers(
        2**30, size=points.flow.shape[1]
    )
    return points.at(order[np.sort(np.unique(name, return_index=True)[1])[:count]])
