"""One leg of the search: a walk from one start, here or on any engine of a pool."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scgray.engine.engine import Engine
from scgray.methods.evaluation import evaluate_exactly
from scgray.methods.references import References
from scgray.methods.search import Limits, Search, Stop
from scgray.methods.selection.iterated_search import IteratedSearch
from scgray.methods.selection.subsets import best_of_every_set
from scgray.methods.selection.surrogate import Surrogate
from scgray.methods.selection.surveyor import Surveyor
from scgray.model.arrays import Floats

SHARP = 30.0  # a penalty at which the smoothed objective ranks sets much as the true one does
_RESIZING_PENALTY = 4.0
_FLATTENING_PENALTY = 3.0  # below it, differences in the smoothed objective shrink with the penalty
_SHARPENED = 2  # ends of a walk at a lower penalty
_BEHIND_TO_POLISH, _NEAR_TO_SLIDE = 0.5, 0.15  # of a link's typical worth
_POLISH_EVALS, _LAST_POLISH_EVALS = 12, 60
_SCANS, _LAST_SCANS = (0.3, 0.15, 0.07), (0.4, 0.2, 0.1, 0.05)  # parts of a value


@dataclass(frozen=True, eq=False)
class Leg:
    start: Floats  # it may use too many links
    max_links: int
    penalty: float
    evaluations: int  # for its kicks
    seed: int
    donors: Floats  # [decision, variable] earlier ends
    barred_part: float = 0.0  # of the variables, at random, while the start is brought to the limit
    last: bool = False  # it only refines the start
    parent: int | None = None  # the earlier end that it starts from


@dataclass(frozen=True, eq=False)
class Brief:
    """A leg, and what it needs to know of the run."""

    leg: Leg
    references: References
    limits: Limits
    gap: float | None
    best_objective: float  # so far, under the leg's limit


class End(NamedTuple):
    decision: Floats | None  # None if there was no time to reach the limit
    objective: float
    evaluations: int


def run_remotely(engine: Engine, brief: Brief) -> End:
    """From a cold start, so that the result does not depend on which engine was free."""
    engine.restore(None)
    return run_leg(engine, brief)


def run_leg(engine: Engine, brief: Brief, on_progress: Callable[[Surveyor], None] = lambda _: None) -> End:
    """`on_progress` may raise `Stop`. Like a spent budget, that ends the leg at its best decision."""
    search = Search(engine, brief.references, limits=brief.limits, seed=brief.leg.seed)
    search.method = "auto"
    surveyor = Surveyor(search, brief.leg.max_links, brief.gap, on_progress)
    with suppress(Stop), search.checking_rounds():
        (_refine if brief.leg.last else _explore)(surveyor, brief)
        if not engine.problem.has_potential and surveyor.best_decision is not None:
            # Equilibria need not be unique here, so only an evaluation from the stated start counts.
            surveyor.best_objective = evaluate_exactly(
                engine, search.objective, surveyor.best_decision
            ).objective
    return End(surveyor.best_decision, surveyor.best_objective, search.evaluations)


def typical_worth(references: References, objective: float, max_links: int) -> float:
    """What one link gains, or less where little is left to gain. The search's tolerances are parts of it."""
    gain = references.baseline.objective - objective
    if references.lower_bound is not None:
        gain = min(gain, 2.5 * (references.potential_gain - gain))
    return max(gain, 0.02 * references.potential_gain) / max_links


def sharpening(references: References, objective: float) -> float:
    """Smoothing errs in proportion to what is left to gain. Where that dwarfs the gain, penalties must be higher."""
    if references.lower_bound is None:
        return 1.0
    left, gained = objective - references.lower_bound, references.baseline.objective - objective
    return float(np.sqrt(np.clip(4 * left / max(gained, 1e-100), 1.0, 16.0)))


def _explore(surveyor: Surveyor, brief: Brief) -> None:
    leg, random = brief.leg, surveyor.search.random()

    def worth() -> float:
        return typical_worth(
            brief.references, min(brief.best_objective, surveyor.best_objective), leg.max_links
        )

    def walk_on(surrogate: Surrogate, penalty: float) -> IteratedSearch:
        return IteratedSearch(
            surrogate, penalty, leg.max_links, worth() * min(penalty / _FLATTENING_PENALTY, 1.0)
        )

    start = leg.start
    if np.count_nonzero(start) != leg.max_links or not leg.evaluations:
        penalty = min(leg.penalty, _RESIZING_PENALTY)
        surrogate = Surrogate(surveyor, start, penalty, leg.donors[:0], random)
        barred = random.random(len(surrogate.variables)) < leg.barred_part
        ends = [walk_on(surrogate, penalty).resize(surrogate.origin, barred)]
        start = surrogate.decision(ends[0].point)
    if leg.evaluations:
        surrogate = Surrogate(surveyor, start, leg.penalty, leg.donors, random)
        left = max(leg.evaluations - surveyor.search.evaluations, leg.evaluations // 2)
        ends = walk_on(surrogate, leg.penalty).wander(surrogate.origin, left, random)
    sharp = SHARP * sharpening(brief.references, min(brief.best_objective, surveyor.best_objective))
    if surveyor.smooths and leg.penalty < 0.9 * sharp:
        walk, bar = walk_on(surrogate, sharp), np.inf
        for end in ends[:_SHARPENED]:
            here = surrogate.visit(end.point, sharp)
            bar = min(bar, walk.descend(here, np.zeros(len(here.point), bool), bar).value)
    assert surveyor.best_decision is not None
    behind = (surveyor.best_objective - brief.best_objective) / worth()
    went_nowhere = behind > -0.01 and np.array_equal(surveyor.best_decision > 0, leg.start > 0)
    is_contender = not went_nowhere and behind < _BEHIND_TO_POLISH
    surveyor.reevaluate()
    if is_contender:
        surveyor.polish(_POLISH_EVALS, 1e-3 * worth())
    if is_contender and leg.evaluations >= 2 * len(_SCANS) * leg.max_links:
        surveyor.slide(_NEAR_TO_SLIDE * worth())
        surveyor.scan(_SCANS)


def _refine(surveyor: Surveyor, brief: Brief) -> None:
    """The optimum often lies on a kink, which a rising penalty approaches better than the exact gradient does."""
    leg = brief.leg
    worth = typical_worth(brief.references, brief.best_objective, leg.max_links)
    surrogate = Surrogate(surveyor, leg.start, leg.penalty, leg.donors, surveyor.search.random())
    if (rival := best_of_every_set(surveyor.search, leg.max_links)) is not None:
        surveyor.read(rival, leg.penalty)
        if surveyor.best_decision is rival:
            surrogate = Surrogate(surveyor, rival, leg.penalty, leg.donors, surveyor.search.random())
    here = surrogate.origin
    for penalty in (leg.penalty, 10 * leg.penalty) if surveyor.smooths else ():
        walk = IteratedSearch(surrogate, penalty, leg.max_links, 0.01 * worth)
        here = walk.descend(surrogate.visit(here.point, penalty), here.point == 0)
    surveyor.reevaluate()
    surveyor.slide(_NEAR_TO_SLIDE * worth)
    surveyor.scan(_LAST_SCANS)
    surveyor.polish(_LAST_POLISH_EVALS, 1e-5 * worth)
