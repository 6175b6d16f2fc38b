"""The local searches that `auto` races. Each gives up once it falls behind the incumbent."""

from dataclasses import dataclass

import numpy as np

from scgray.engine.follower import follower_of
from scgray.methods.auto.tuning import TUNING
from scgray.methods.exact.penalty import descend_penalised
from scgray.methods.multistart.attempt import Attempt
from scgray.methods.paper.dolmd import DolMD
from scgray.methods.references import References
from scgray.methods.search import Search
from scgray.model.arrays import Floats


def gain_so_far(references: References, objective: float) -> float:
    return max(abs(references.baseline.objective - objective), 0.02 * references.potential_gain)


@dataclass(frozen=True, eq=False, kw_only=True)
class PenaltyPath(Attempt):
    penalties: tuple[float, ...]
    effort: float = 2

    def approach(self, search: Search) -> Floats | None:
        decision, gain = self.start, gain_so_far(search.references, self.incumbent)
        for stage, penalty in enumerate(self.penalties):
            end = descend_penalised(
                search, decision, penalty, self.gap, self.tolerance, 0.03 if stage else 0.1
            )
            # Until the end of the path few decisions meet the limits, so only its own value says how it stands.
            reached = end.value if search.lagrangian else search.best_objective
            decision, behind = end.decision, (reached - self.incumbent) / gain
            # The penalised value is below the true one everywhere; it says more as ρ grows.
            if end.value > self.incumbent or (penalty >= 10 and behind > TUNING.behind_on_the_path):
                return None
        return None if behind > TUNING.behind_to_polish else decision


@dataclass(frozen=True, eq=False, kw_only=True)
class DolMDSteps(Attempt):
    iterations: int
    effort: float = 5

    def approach(self, search: Search) -> Floats | None:
        method = DolMD(tolerance=1e-3)
        state = method.start(search, self.start)
        for _ in range(self.iterations):
            search.check()
            state = method.step(search, state)
            if follower_of(search.problem).is_precise:
                search.best_decision, search.best_objective = None, np.inf  # an estimate is no evaluation
            search.record(state.decision, state.objective, state.gap)
            if state.finished:
                break
        if not follower_of(search.problem).is_precise:
            search.offer(state.decision, state.objective)
        allowance = TUNING.behind_on_the_path * gain_so_far(search.references, self.incumbent)
        return None if state.objective > self.incumbent + allowance else state.decision


class FromAfar(Attempt):
    """If its start meets the limits, bisection finds where they begin to hold on the way there from nothing."""

    def approach(self, search: Search) -> Floats:
        outside, inside = search.feasible.nearest_zero, self.start
        for _ in range(TUNING.bisections if search.visit(inside, self.gap).meets_limits else 0):
            middle = (outside + inside) / 2
            outside, inside = (
                (outside, middle) if search.visit(middle, self.gap).meets_limits else (middle, inside)
            )
        return inside
