"""Primal heuristics. Sets worth evaluating: the ranking by benefit over cost, and changes to the best set."""

from collections.abc import Callable, Iterable

import numpy as np

from scgray.methods.projects.evaluated_sets import EvaluatedSets
from scgray.methods.projects.tuning import TUNING
from scgray.model.arrays import Bools, Floats, Ints
from scgray.model.leaders.projects import Projects
from scgray.model.problem import Problem
from scgray.routes.connectivity import stranded_pair


def ranked_set(problem: Problem, known: EvaluatedSets) -> Bools:
    """Go down the projects by benefit alone over cost, and take each that helps and still fits."""
    leader = known.leader
    closing = set(leader.variable[leader.effects.removes].tolist())

    def strands(built: Bools, added: list[int]) -> bool:
        return not closing.isdisjoint(added) and stranded_pair(problem, built.astype(float)) is not None

    return _filled(leader, _by_merit(known.benefit_alone(), leader.cost), strands)


def proposed_sets(known: EvaluatedSets) -> list[Bools]:
    """A few new, allowed sets near the best, most promising first, as if benefits in the set added up.

    They are two greedy fills, by benefit over cost and by benefit, and the swaps of one project for another.
    """
    leader, best, cost = known.leader, known.best, known.leader.cost
    benefit = known.benefit_in_set(best)
    benefit = np.nan_to_num(np.where(np.isnan(benefit), known.benefit_alone(), benefit))
    fills = [_filled(leader, _by_merit(benefit, per)) for per in (cost, np.ones(leader.size))]
    strongest = np.argsort(-benefit, kind="stable")
    entering = strongest[~best[strongest]][: TUNING.most_swapped]
    leaving = strongest[best[strongest]][::-1][: TUNING.most_swapped]
    swaps = (best ^ known.singles[leaving])[:, None] | leader.needs[entering]
    sets = np.vstack([*fills, swaps.reshape(-1, leader.size)])
    sets = sets[leader.allows(sets)]
    return known.unevaluated(sets[np.argsort(-(sets @ benefit), kind="stable")])[: TUNING.proposals_per_batch]


def _by_merit(benefit: Floats, cost: Floats) -> Ints:
    """The projects that help, by benefit over cost. Free ones come first."""
    helpful = np.flatnonzero(benefit > 0)
    return helpful[np.lexsort((-benefit[helpful], cost[helpful] / benefit[helpful]))]


def _filled(
    leader: Projects, order: Iterable[int], refuses: Callable[[Bools, list[int]], bool] | None = None
) -> Bools:
    """Take each project that still fits, with those that it needs, unless `refuses(larger set, added)`."""
    built, spent, count, costs = np.zeros(leader.size, bool), 0.0, 0, leader.cost.tolist()
    for project in order:
        needs, clashes = leader.rule_lists[project]
        added = [needed for needed in needs if not built[needed]]
        cost = spent + sum(costs[one] for one in added)
        if added and leader.fits(cost, count + len(added)) and not (clashes and built[clashes].any()):
            built[added] = True
            if refuses and refuses(built, added):
                built[added] = False
            else:
                spent, count = cost, count + len(added)
    return built
