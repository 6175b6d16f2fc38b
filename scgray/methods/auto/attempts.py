"""The kinds of attempt that `auto` makes: each a local search from one start, given up if it falls behind."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from scgray.engine.policy import estimated_error
from scgray.methods.exact.adjoint import polish
from scgray.methods.exact.penalty import descend_penalised
from scgray.methods.paper.dolmd import DolMD
from scgray.methods.search import Search
from scgray.model.arrays import Floats

# How far behind the best, as a part of the gain so far, an attempt may be and still go on.
_BEHIND_ON_THE_PATH, _BEHIND_TO_POLISH, _BEHIND_IN_A_SCAN = 0.1, 0.02, 0.05
_PROBES = ((0.3, 0.6, 1.0, 1.6, 3.0), (-0.3, -0.6, -1.0, -np.inf))  # moves of a variable, in its scale


@dataclass(frozen=True)
class Race:
    """What an attempt knows of the others."""

    best_objective: float  # of all attempts so far
    gain: float  # the size of what they have gained
    gap: float | None

    def behind(self, objective: float, allowance: float) -> bool:
        return objective > self.best_objective + allowance * self.gain


@dataclass(frozen=True, eq=False)
class Attempt:
    """A descent with the exact gradient. Subclasses first find a better place to descend from."""

    is_start: ClassVar[bool] = True  # whether its end counts among the starts

    start: Floats
    polish_evals: int = 100
    tolerance: float = 1e-4  # of the potential gain
    seed: int = 0
    # The rough cost of one of its approach's evaluations, in equilibria. Counting keeps runs reproducible.
    effort: float = 1

    def approach(self, search: Search, race: Race) -> Floats | None:
        """Where to descend from, or None to give up."""
        return self.start

    def finish(self, search: Search, race: Race, decision: Floats) -> None:
        if search.problem.has_potential:
            polish(search, decision, race.gap, self.tolerance, first_move=0.02, most_evals=self.polish_evals)


@dataclass(frozen=True, eq=False, kw_only=True)
class PenaltyPath(Attempt):
    penalties: tuple[float, ...]
    effort: float = 2

    def approach(self, search: Search, race: Race) -> Floats | None:
        decision = self.start
        for stage, penalty in enumerate(self.penalties):
            first_move = 0.03 if stage else 0.1
            end = descend_penalised(search, decision, penalty, race.gap, self.tolerance, first_move)
            decision = end.decision
            # The penalised value is below the true one everywhere; it says more as ρ grows.
            if race.behind(end.value, 0.0) or (
                penalty >= 10 and race.behind(search.best_objective, _BEHIND_ON_THE_PATH)
            ):
                return None
        return None if race.behind(search.best_objective, _BEHIND_TO_POLISH) else decision


@dataclass(frozen=True, eq=False, kw_only=True)
class DolMDSteps(Attempt):
    iterations: int
    effort: float = 5

    def approach(self, search: Search, race: Race) -> Floats | None:
        method = DolMD(tolerance=1e-3)
        state = method.start(search, self.start)
        for _ in range(self.iterations):
            search.check()
            state = method.step(search, state)
            if search.problem.has_potential:
                search.best_decision, search.best_objective = None, np.inf  # it is only an estimate
            search.record(state.decision, state.objective, state.gap)
            if state.finished:
                break
        if not search.problem.has_potential:
            search.offer(state.decision, state.objective)
        return None if race.behind(state.objective, _BEHIND_ON_THE_PATH) else state.decision


@dataclass(frozen=True, eq=False, kw_only=True)
class Scan(Attempt):
    """Moves each variable far up and down, keeping what helps.

    Along one toll the objective is a sawtooth, whose next tooth no gradient shows. If nothing helps, the
    lowest point beyond a ridge is worth a polish.
    """

    is_start: ClassVar = False

    variables: tuple[int, ...]

    def approach(self, search: Search, race: Race) -> Floats | None:
        references, decision = search.references, self.start
        gap, random = race.gap or references.search_gap, search.random()
        value = first_value = search.evaluate(decision, gap).objective
        dip, dip_value = None, np.inf
        for variable in self.variables:
            origin, origin_value = decision, value
            for moves in _PROBES:
                last, last_value = origin, origin_value
                for move in np.array(moves) * random.uniform(0.7, 1.3):
                    probe = origin.copy()
                    probe[variable] += move * references.scale[variable]
                    probe = search.feasible.project(search.feasible.clip(probe), references.scale**2)
                    if np.array_equal(probe, last):
                        break
                    found = search.evaluate(probe, gap)
                    search.record(probe, found.objective, found.gap)
                    noise = estimated_error(found.objective, gap)
                    if found.objective < value - noise:
                        decision, value = probe, found.objective
                    elif last is not origin and found.objective < min(last_value - noise, dip_value):
                        dip, dip_value = probe, found.objective
                    flat = last is not origin and move > 0 and abs(found.objective - last_value) <= noise
                    if flat or race.behind(found.objective, _BEHIND_IN_A_SCAN):
                        break
                    last, last_value = probe, found.objective
        return decision if value < first_value else dip
