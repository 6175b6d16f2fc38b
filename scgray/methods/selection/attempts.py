"""The attempts of the search for links: runs of iterated local search, and a last refinement for each limit."""

from dataclasses import dataclass, replace

import numpy as np

from scgray.methods.answer import trimmed
from scgray.methods.evaluation import UNMET
from scgray.methods.exact.adjoint import polish, weigh_limits
from scgray.methods.multistart.attempt import Attempt
from scgray.methods.multistart.scan import scan, with_value
from scgray.methods.references import References
from scgray.methods.search import Search
from scgray.methods.selection.iterated_search import IteratedSearch
from scgray.methods.selection.smoothing import Smoothed
from scgray.methods.selection.subsets import best_of_every_subset
from scgray.methods.selection.surrogate import Surrogate, bonds
from scgray.methods.selection.tuning import TUNING
from scgray.model.arrays import Floats


def typical_worth(references: References, objective: float, max_links: int) -> float:
    """What one link gains, or less where little is left to gain. The search's tolerances are parts of it."""
    gain = references.baseline.objective - objective if objective < UNMET else references.potential_gain / 2
    if references.lower_bound is not None:
        gain = min(gain, 2.5 * (references.potential_gain - gain))
    return max(gain, 0.02 * references.potential_gain) / max_links


def sharpening(references: References, objective: float) -> float:
    """Smoothing errs in proportion to what is left to gain. Where that dwarfs the gain, penalties must be higher."""
    if references.lower_bound is None:
        return 1.0
    left, gained = objective - references.lower_bound, references.baseline.objective - objective
    return float(np.sqrt(np.clip(4 * left / max(gained, 1e-100), 1.0, 16.0)))


@dataclass(frozen=True, eq=False, kw_only=True)
class Run(Attempt):
    """Brings its start to the limit, kicks and descends, and refines its end if that may be the best."""

    max_links: int
    limit: int  # its index among those of a curve
    penalty: float
    donors: Floats  # [decision, variable] earlier ends
    evaluations: int = 0  # for its kicks
    barred_part: float = 0.0  # of the variables, at random, while the start is brought to the limit
    parent: int | None = None  # the earlier end that it starts from

    def approach(self, search: Search) -> None:
        smoothed, random, start = Smoothed(search, self.gap), search.random(), self.start
        weigh_limits(search, 0.1)
        if search.lagrangian and start.any():  # for multipliers to begin with
            self._polish(search, start, TUNING.polish_evals[0], 1e-2)

        def search_on(surrogate: Surrogate, penalty: float) -> IteratedSearch:
            worth = self._worth(search) * min(penalty / TUNING.first, 1.0)
            return IteratedSearch(surrogate, penalty, self.max_links, worth)

        if np.count_nonzero(start) != self.max_links or not self.evaluations:
            penalty = min(self.penalty, TUNING.resizing)
            surrogate = Surrogate(smoothed, start, penalty, self.donors[:0], random)
            barred = random.random(len(surrogate.variables)) < self.barred_part
            ends = [search_on(surrogate, penalty).resize(surrogate.origin, barred)]
            start = surrogate.decision(ends[0].point)
        if self.evaluations:
            surrogate = Surrogate(smoothed, start, self.penalty, self.donors, random)
            left = max(self.evaluations - search.evaluations, self.evaluations // 2)
            ends = search_on(surrogate, self.penalty).iterate(surrogate.origin, left, random)
        sharp = TUNING.sharp * sharpening(search.references, min(self.incumbent, search.best_objective))
        if smoothed.smooths and self.penalty < 0.9 * sharp:
            sharper, bar = search_on(surrogate, sharp), np.inf
            for end in ends[:2]:
                here = surrogate.visit(end.point, sharp)
                bar = min(bar, sharper.descend(here, np.zeros(len(here.point), bool), bar).value)
        if search.lagrangian:  # its ends meet the limits only roughly
            self._polish(search, surrogate.decision(ends[0].point), 2 * TUNING.polish_evals[0], 1e-2)
        behind = (search.best_objective - self.incumbent) / self._worth(search)
        went_nowhere = behind > -0.01 and np.array_equal(search.best != 0, self.start != 0)
        self._reevaluate(search)
        if not went_nowhere and behind < TUNING.behind_to_polish:
            self._polish(search, search.best, TUNING.polish_evals[0], 1e-3)
            if self.evaluations >= 2 * len(TUNING.scans[0]) * self.max_links:
                self._scan(search, TUNING.scans[0])

    def _worth(self, search: Search) -> float:
        return typical_worth(search.references, min(self.incumbent, search.best_objective), self.max_links)

    def _reevaluate(self, search: Search) -> None:
        """Replace the best decision's rough figure, which may be too good to beat."""
        search.best_objective = search.visit(search.best, self.gap).merit

    def _polish(self, search: Search, start: Floats, most_evals: int, part_of_a_link: float) -> None:
        tolerance = part_of_a_link * self._worth(search) / search.references.potential_gain
        polish(
            search,
            start,
            self.gap,
            tolerance,
            first_move=0.02,
            most_evals=most_evals,
            incumbent=self.incumbent,
        )

    def _scan(self, search: Search, parts: tuple[float, ...]) -> None:
        slide(search, self.gap, TUNING.behind_to_slide * self._worth(search))
        members = np.flatnonzero(search.best)
        moves = ((member, 1 + sign * part) for part in parts for member in members for sign in (-1, 1))
        scan(search, ([with_value(search.best, at, by * search.best[at])] for at, by in moves), self.gap)


class FromFirstBest(Run):
    """Backward elimination from the least tolls that give the system optimum, which are often few."""

    def approach(self, search: Search) -> None:
        objective, references = search.objective, search.references
        assert references.optimal_flow is not None
        tolls = objective.leader.informed_start(
            objective.congestion(references.optimal_flow), references.scale
        )
        found = search.visit(search.feasible.limited_to(None).project(tolls), self.gap)
        Run.approach(
            replace(self, start=trimmed(search.engine, objective, references, found).decision), search
        )


class Refinement(Run):
    """The optimum often lies on a kink, which a rising penalty approaches better than the exact gradient does."""

    def approach(self, search: Search) -> None:
        smoothed = Smoothed(search, self.gap)
        search.visit(self.start, self.gap)
        if (rival := best_of_every_subset(search, self.max_links)) is not None:
            search.visit(rival, self.gap)
        surrogate = Surrogate(smoothed, search.best, self.penalty, self.donors, search.random())
        here = surrogate.origin
        weigh_limits(search, 0.02)
        for penalty in (self.penalty, 10 * self.penalty) if smoothed.smooths else ():
            local = IteratedSearch(surrogate, penalty, self.max_links, 0.01 * self._worth(search))
            here = local.descend(surrogate.visit(here.point, penalty), here.point == 0)
        self._reevaluate(search)
        self._scan(search, TUNING.scans[1])
        self._polish(search, search.best, TUNING.polish_evals[1], 1e-5)


def slide(search: Search, gap: float | None, allowance: float) -> None:
    """Try each of the best decision's values on the links before and after its own.

    Such stand-ins differ by less than the smoothed objective's error, so only the true one can choose.
    """
    feasible = search.feasible
    members, every = np.flatnonzero(search.best * (feasible.lower <= 0)), np.flatnonzero(feasible.upper > 0)
    bond = bonds(search.problem, members, every, search.references.baseline.flow)
    for member, own_bonds in zip(members, bond, strict=True):
        value, without = search.best[member], with_value(search.best, member, 0.0)
        others = every[(own_bonds > TUNING.least_bond) & (search.best[every] == 0)]
        rays = ([with_value(without, other, part * value) for part in TUNING.slides] for other in others)
        scan(search, rays, gap, allowance)
