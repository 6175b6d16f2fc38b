"""Every set of links, where the sets are few and the network is small."""

from itertools import combinations
from math import comb

import numpy as np

from scgray.methods.auto.evolution import pulled_inside
from scgray.methods.multistart.population import collect_routes, objectives_on
from scgray.methods.search import Search
from scgray.model.arrays import Floats

_MOST_SETS = 300
_MOST_ENTRIES, _MOST_CELLS = 1000, 400  # the links of all routes, and links × classes
_MOST_POINTS, _MOST_POINTS_PER_SET = 15_000, 300
_ROUTE_PROBES = 24
_FINALISTS, _BROOD = 12, 12
_STEPS = np.geomspace(0.5, 0.005, 12)  # of a value's logarithm


def best_of_every_set(search: Search, max_links: int) -> Floats | None:
    """The best decision of a coarse search on each set, or None where that would be dear.

    It finds links that pay only together and at high values, which no gradient at a neighbouring set shows.
    """
    problem, feasible, random = search.problem, search.feasible, search.random()
    forced, free = feasible.lower > 0, np.flatnonzero((feasible.lower == 0) & (feasible.upper > 0))
    places = min(max_links - int(forced.sum()), len(free))
    count = comb(len(free), places)
    if count > _MOST_SETS or not problem.has_potential or problem.is_elastic:
        return None
    points = min(_MOST_POINTS // count, _MOST_POINTS_PER_SET)
    work = count * points + len(_STEPS) * _FINALISTS * _BROOD
    is_small = (
        search.references.baseline.flow.size <= _MOST_CELLS and search.engine.entry_count() <= _MOST_ENTRIES
    )
    if not is_small or 2 * work > (search.evaluations_left or 2 * work):
        return None

    def best_of_each(trials: Floats) -> tuple[Floats, Floats]:
        """Of trials [set, trial, variable], each set's best and its objective."""
        search.check()
        decisions = pulled_inside(feasible, trials.reshape(-1, feasible.size))
        objectives = objectives_on(search.engine.bundles(), search.objective, decisions)[0]
        search.evaluations += len(decisions)
        winners = objectives.reshape(len(trials), -1).argmin(1) + trials.shape[1] * np.arange(len(trials))
        return decisions[winners], objectives[winners]

    used = np.tile(forced, (count, 1))
    for row, members in zip(used, combinations(free, places), strict=True):
        row[list(members)] = True
    size = 10 ** random.uniform(-1, 0.6, (count, points, feasible.size))
    trials = used[:, None] * search.references.scale * size
    collect_routes(search, pulled_inside(feasible, random.permutation(trials[:, 0])[:_ROUTE_PROBES]))
    best, objectives = best_of_each(trials)
    best = best[np.argsort(objectives, kind="stable")[:_FINALISTS]]
    collect_routes(search, best)
    for step in _STEPS:
        factors = np.exp(step * random.normal(size=(len(best), _BROOD, feasible.size)))
        factors[:, 0] = 1.0
        best, objectives = best_of_each(best[:, None] * factors)
    return best[objectives.argmin()]
