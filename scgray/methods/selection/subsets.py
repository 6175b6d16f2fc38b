"""Enumeration of subsets, where they are few and the network is small."""

from itertools import combinations
from math import comb

import numpy as np

from scgray.engine.follower import follower_of
from scgray.methods.multistart.population import ROUTE_PROBES, collect_routes, evolved, population
from scgray.methods.search import Search
from scgray.model.arrays import Floats

_MOST_SUBSETS = 300
_MOST_ENTRIES, _MOST_CELLS = 1000, 400  # the links of all routes, and links × classes
_MOST_POINTS, _MOST_POINTS_EACH = 15_000, 300
_PARENTS = _OFFSPRING = 12
_STEPS = np.geomspace(0.5, 0.005, 12)  # of a value's logarithm


def best_of_every_subset(search: Search, max_links: int) -> Floats | None:
    """Sample values on each subset, and evolve the best few. None where that would be dear.

    It finds links that pay only together and at high values, which no gradient at a neighbouring set shows.
    """
    problem, feasible, random = search.problem, search.feasible, search.random()
    forced, free = feasible.lower > 0, np.flatnonzero((feasible.lower <= 0) & (feasible.upper > 0))
    places = min(max_links - int(forced.sum()), len(free))
    count = comb(len(free), places)
    if count > _MOST_SUBSETS or not follower_of(problem).solves_in_batches:
        return None
    points = min(_MOST_POINTS // count, _MOST_POINTS_EACH)
    work = count * points + len(_STEPS) * _PARENTS * _OFFSPRING
    is_large = (
        search.references.baseline.flow.size > _MOST_CELLS or search.engine.entry_count() > _MOST_ENTRIES
    )
    if is_large or 2 * work > (search.evaluations_left or 2 * work):
        return None

    def mutated(decisions: Floats, step: float) -> Floats:
        return decisions * np.exp(step * random.normal(size=decisions.shape))

    used = np.tile(forced, (count, 1))
    for row, members in zip(used, combinations(free, places), strict=True):
        row[list(members)] = True
    size = 10 ** random.uniform(-1, 0.6, (count * points, feasible.size))
    sample = np.repeat(used, points, 0) * search.references.scale * size
    collect_routes(search, random.permutation(sample[::points])[:ROUTE_PROBES])
    each = population(search, sample).best_of_each(count)
    best = each.decision[np.argsort(each.objective, kind="stable")[:_PARENTS]]
    collect_routes(search, best)
    found = evolved(search, population(search, best), _STEPS, _OFFSPRING, mutated)
    return found.decision[found.objective.argmin()]
