"""One attempt of `auto`: a local search from one start, given up early if it falls behind."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scgray.engine.engine import Engine
from scgray.methods.evaluation import price
from scgray.methods.exact.adjoint import polish
from scgray.methods.exact.penalty import descend_penalised
from scgray.methods.paper.dolmd import DolMD
from scgray.methods.references import References
from scgray.methods.search import Limits, Search, Stop
from scgray.model.arrays import Floats

# How far behind the best, as a part of the gain so far, an attempt may be and still go on.
_BEHIND_ON_THE_PATH, _BEHIND_TO_POLISH, _BEHIND_IN_A_SCAN = 0.1, 0.02, 0.05
_PROBES = ((0.3, 0.6, 1.0, 1.6, 3.0), (-0.3, -0.6, -1.0, -np.inf))  # moves of a variable, in its scale
# Rough costs beside one equilibrium. Counting them, not seconds, keeps runs reproducible.
_PENALTY_EFFORT, _DOLMD_EFFORT = 2, 5


@dataclass(frozen=True, eq=False)
class Attempt:
    """At most one of a scan, DolMD and a penalty path, and then a polish with the exact gradient."""

    start: Floats
    scan: tuple[int, ...] = ()  # variables to probe one at a time
    dolmd_iterations: int = 0
    penalties: tuple[float, ...] = ()
    polish_evals: int = 100
    tolerance: float = 1e-4  # of the stake
    seed: int = 0


@dataclass(frozen=True, eq=False)
class Brief:
    """An attempt, and what it needs to know of the run."""

    attempt: Attempt
    references: References
    limits: Limits
    gap: float | None
    best_objective: float  # of all attempts so far
    gain: float  # the size of what they have gained


class End(NamedTuple):
    decision: Floats
    objective: float  # infinite if there was no time to evaluate anything
    evaluations: int
    effort: int


def run_remotely(engine: Engine, brief: Brief) -> End:
    """From a cold start, so that the result does not depend on which engine was free."""
    engine.restore(None)
    return run_attempt(engine, brief)


def run_attempt(
    engine: Engine, brief: Brief, on_progress: Callable[[Search], None] = lambda search: None
) -> End:
    """`on_progress` may raise `Stop`. Like a spent budget, that ends the attempt at its best decision."""
    search = Search(engine, brief.references, limits=brief.limits, seed=brief.attempt.seed)
    search.method = "auto"
    search.on_record = lambda row, decision: on_progress(search)
    runner = _Runner(search, brief)
    with suppress(Stop), search.checking_rounds():
        runner.run()
    decision = brief.attempt.start if search.best_decision is None else search.best_decision
    objective = search.best_objective
    if not engine.problem.has_potential and search.evaluations and search.seconds_left != 0:
        # Equilibria need not be unique here, so only a price from the stated start counts.
        try:
            objective = price(engine, search.objective, decision).objective
        except Stop:
            objective = np.inf
    return End(decision, objective, search.evaluations, search.evaluations + runner.extra_effort)


class _Runner:
    def __init__(self, search: Search, brief: Brief) -> None:
        self.search, self.brief, self.extra_effort = search, brief, 0

    def run(self) -> None:
        search, brief, attempt = self.search, self.brief, self.brief.attempt
        decision: Floats | None = attempt.start
        if attempt.scan:
            decision = self.scan(attempt.start)
        elif attempt.dolmd_iterations:
            decision = self.dolmd(attempt.start)
        elif attempt.penalties:
            decision = self.penalty_path(attempt.start)
        if decision is not None and search.problem.has_potential:
            polish(
                search,
                decision,
                brief.gap,
                attempt.tolerance,
                first_move=0.02,
                most_evals=attempt.polish_evals,
            )

    def behind(self, objective: float, allowance: float) -> bool:
        return objective > self.brief.best_objective + allowance * self.brief.gain

    def penalty_path(self, decision: Floats) -> Floats | None:
        search, attempt = self.search, self.brief.attempt
        for stage, penalty in enumerate(attempt.penalties):
            before, first_move = search.evaluations, 0.03 if stage else 0.1
            end = descend_penalised(search, decision, penalty, self.brief.gap, attempt.tolerance, first_move)
            self.extra_effort += (_PENALTY_EFFORT - 1) * (search.evaluations - before)
            decision = end.decision
            # The penalised value is below the true one everywhere; it says more as ρ grows.
            if self.behind(end.value, 0.0) or (
                penalty >= 10 and self.behind(search.best_objective, _BEHIND_ON_THE_PATH)
            ):
                return None
        return None if self.behind(search.best_objective, _BEHIND_TO_POLISH) else decision

    def dolmd(self, decision: Floats) -> Floats | None:
        search, method = self.search, DolMD(tolerance=1e-3)
        state = method.start(search, decision)
        for _ in range(self.brief.attempt.dolmd_iterations):
            search.check()
            state = method.step(search, state)
            self.extra_effort += _DOLMD_EFFORT - 1
            if search.problem.has_potential:
                search.best_decision, search.best_objective = None, np.inf  # an estimate is no price
            search.record(state.decision, state.objective, state.gap)
            if state.finished:
                break
        if not search.problem.has_potential:
            search.offer(state.decision, state.objective)
        return None if self.behind(state.objective, _BEHIND_ON_THE_PATH) else state.decision

    def scan(self, decision: Floats) -> Floats | None:
        """Move each variable far up and down, keeping what helps.

        Along one toll the objective is a sawtooth, whose next tooth no gradient shows. If nothing helps, the
        lowest point beyond a ridge is worth a polish.
        """
        search, references = self.search, self.brief.references
        gap, random = self.brief.gap or references.search_gap, search.random()
        value = first_value = search.evaluate(decision, gap).objective
        dip, dip_value = None, np.inf
        for variable in self.brief.attempt.scan:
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
                    noise = 30 * gap * abs(found.objective)
                    if found.objective < value - noise:
                        decision, value = probe, found.objective
                    elif last is not origin and found.objective < min(last_value - noise, dip_value):
                        dip, dip_value = probe, found.objective
                    flat = last is not origin and move > 0 and abs(found.objective - last_value) <= noise
                    if flat or self.behind(found.objective, _BEHIND_IN_A_SCAN):
                        break
                    last, last_value = probe, found.objective
        return decision if value < first_value else dip
