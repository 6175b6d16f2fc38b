"""Sets worth evaluating: the ranking by benefit over cost, and changes to the best set."""

from collections.abc import Iterable

import numpy as np

from scgray.methods.projects.evaluated_sets import EvaluatedSets
from scgray.model.arrays import Bools, Floats, Ints
from scgray.model.leaders.projects import Projects
from scgray.model.problem import Problem
from scgray.routes.connectivity import stranded_pair

_MOST_FORCED = 40  # projects put into, and taken out of, the best set


def ranked_set(problem: Problem, known: EvaluatedSets) -> Bools:
    """Go down the projects by benefit alone over cost, and take each that helps and still fits."""
    leader, built = known.leader, np.zeros(known.leader.size, bool)
    for project in _by_merit(known.benefit_alone(), leader.cost):
        larger = built | leader.needs[project]
        if leader.allows(larger) and not stranded_pair(problem, larger.astype(float)):
            built = larger
    return built


def promising_sets(known: EvaluatedSets) -> Bools:
    """[set, project] allowed sets near the best, most promising first, as if benefits in the set added up.

    They are greedy fills, each with one project forced in or out, and the swaps of one project for another.
    """
    leader, best, cost = known.leader, known.best, known.leader.cost
    benefit = known.benefit_in_set(best)
    benefit = np.nan_to_num(np.where(np.isnan(benefit), known.benefit_alone(), benefit))
    by_merit, by_benefit = _by_merit(benefit, cost), _by_merit(benefit, np.ones(leader.size))
    members_first = by_merit[np.argsort(~best[by_merit], kind="stable")]
    strongest = np.argsort(-benefit, kind="stable")
    entering = strongest[~best[strongest]][:_MOST_FORCED]
    leaving = strongest[best[strongest]][::-1][:_MOST_FORCED]
    orders: list[Iterable[int]] = [
        by_merit,
        by_benefit,
        *([project, *members_first] for project in entering),
        *(members_first[members_first != project] for project in leaving),
    ]
    swaps = (best ^ known.singles[leaving])[:, None] | leader.needs[entering]
    sets = np.vstack([*(_filled(leader, order) for order in orders), swaps.reshape(-1, leader.size)])
    sets = sets[leader.allows(sets)]
    return sets[np.argsort(-(sets @ benefit), kind="stable")]


def _by_merit(benefit: Floats, cost: Floats) -> Ints:
    """The projects that help, by benefit over cost. Free ones come first."""
    helpful = np.flatnonzero(benefit > 0)
    return helpful[np.lexsort((-benefit[helpful], cost[helpful] / benefit[helpful]))]


def _filled(leader: Projects, order: Iterable[int]) -> Bools:
    built = np.zeros(leader.size, bool)
    for project in order:
        larger = built | leader.needs[project]
        if not (leader.clashes[project] & larger).any() and leader.affords(larger):
            built = larger
    return built
