"""The default method: a portfolio of local searches from many starts."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from scgray.methods.auto.attempts import Attempt, Race, Scan
from scgray.methods.auto.schedule import AutoState, next_attempt, opening, survey_points
from scgray.methods.findings import Certificate, MultiStartFindings
from scgray.methods.method import Method
from scgray.methods.multistart.attempt import Brief, End, run_attempt, run_remotely
from scgray.methods.search import Limits, Search, Stop
from scgray.model.arrays import Floats
from scgray.model.errors import SolverError, warn

_WORTHWHILE = 3e-3  # of the gain so far: less is no progress
_SAME = 1e-3  # of the gain so far: attempts this close have reached the same value
_AT_THE_BOUND = 1e-5  # of the potential gain
_AGREEING_STARTS = 6
# Patience is the effort, in equilibria, that may pass with no progress: this many link-route entries' worth.
_PATIENCE_ENTRIES = 7e8
_LEAST_PATIENCE, _MOST_PATIENCE = 200, 2000
_PATIENCE_WITH_SURVEYS = 600  # they leave less to find


@dataclass(frozen=True, kw_only=True)
class Auto(Method[AutoState]):
    """Minimises l(x*(z); z) by racing local searches, with nothing to tune.

    It opens with the exact gradient, penalty paths and DolMD, from the start and from the system optimum's
    decision. Then it alternates scans of the best decision, one variable at a time, with searches from seeded
    perturbations of it. A small problem also gets surveys of its whole feasible set, and a model without a
    potential gets DolMD throughout. An iteration is one attempt; one that fails is counted, and the rest go on.

    It stops when its patience has passed without a gain of 0.3% on the gain so far, or sooner if two thirds of
    six or more starts agree and every variable has been scanned in vain. `effort` multiplies the patience and the
    six. A last polish follows.
    """

    name: ClassVar = "auto"
    is_automatic: ClassVar = True
    state_type: ClassVar = AutoState
    records_itself: ClassVar = True
    default_max_iter: ClassVar = 1_000_000  # `effort` is its limit

    gap: float | None = None
    effort: float = 1.0

    def start(self, search: Search, decision: Floats) -> AutoState:
        found = search.evaluate(decision, self.gap or search.references.search_gap)
        entries = search.engine.entry_count()
        points = survey_points(search, entries)
        most_patience = _PATIENCE_WITH_SURVEYS if points else _MOST_PATIENCE
        return AutoState(
            decision=decision,
            objective=found.objective,
            first_decision=decision,
            ends=np.empty((0, len(decision))),
            end_objectives=np.empty(0),
            patience=int(np.clip(_PATIENCE_ENTRIES / entries, _LEAST_PATIENCE, most_patience)),
            survey_points=points,
        )

    def step(self, search: Search, state: AutoState) -> AutoState:
        """One attempt for each engine of the pool."""
        if state.polishing:
            self._run(search, [Attempt(_best(search), polish_evals=60, tolerance=1e-6)])
            return replace(_at_best(search, state), finished=_closing_message(search, state))
        wave, iterations_left = [], search.limits.max_iter and search.limits.max_iter - search.iterations
        for _ in range(min(filter(None, (len(search.pool), search.evaluations_left, iterations_left)))):
            wave.append(next_attempt(search, state, _best(search)))
            scanned = len(wave[-1].variables) if isinstance(wave[-1], Scan) else 0
            state = replace(state, attempts=state.attempts + 1, scanned=state.scanned + scanned)
        for attempt, end in zip(wave, self._run(search, wave), strict=True):
            state = _after(search, state, attempt, end)
        return replace(
            state, polishing=_is_at_the_bound(search) or _has_stopped_paying(search, state, self.effort)
        )

    def findings(self, search: Search, state: AutoState) -> MultiStartFindings:
        if state.failures:
            warn(
                f"{state.failures} of auto's {state.attempts} attempts failed. The first: {state.first_failure}"
            )
        return MultiStartFindings(
            certificate=Certificate(is_global=_is_at_the_bound(search)),
            starts=max(len(state.ends), 1),
            starts_at_best=_starts_at_best(search, state),
            failed_attempts=state.failures or None,
        )

    def _run(self, search: Search, wave: list[Attempt]) -> list[End]:
        left, counted = search.evaluations_left, search.evaluations
        limits = Limits(max_evals=left and left // len(wave), time_limit=search.seconds_left)
        race = Race(search.best_objective, _gain(search), self.gap)
        briefs = [Brief(attempt, search.references, limits, race) for attempt in wave]

        def relay(attempt: Search) -> None:
            search.evaluations = counted + attempt.evaluations
            if attempt.best_decision is not None and search.problem.has_potential:
                search.offer(attempt.best_decision, attempt.best_objective)
            search.announce(_best(search), search.best_objective, attempt.history[-1]["relative_gap"])

        def keep(index: int, end: End) -> None:
            nonlocal counted
            search.evaluations = counted = counted + end.evaluations
            if np.isfinite(end.objective):
                search.offer(end.decision, end.objective)
            search.record(_best(search), search.best_objective, np.nan)

        try:
            if len(search.pool) > 1:
                # Attempts watch the time limit themselves, and hand in what they have.
                return search.pool.map(run_remotely, briefs, search.check_interrupt, keep)
            end = run_attempt(search.engine, briefs[0], relay)
        except SolverError as error:  # the workers or shards are lost, so no attempt can go on
            raise Stop("interrupted", f"{error} This is the best decision so far.") from error
        keep(0, end)
        return [end]


def _best(search: Search) -> Floats:
    assert search.best_decision is not None
    return search.best_decision


def _at_best(search: Search, state: AutoState) -> AutoState:
    return replace(state, decision=_best(search), objective=search.best_objective)


def _gain(search: Search) -> float:
    references = search.references
    return max(abs(references.baseline.objective - search.best_objective), 0.02 * references.potential_gain)


def _after(search: Search, state: AutoState, attempt: Attempt, end: End) -> AutoState:
    state = replace(_at_best(search, state), idle_effort=state.idle_effort + max(end.effort, 10))
    if end.failure:
        state = replace(state, failures=state.failures + 1, first_failure=state.first_failure or end.failure)
    elif attempt.is_start:
        ends, objectives = (
            np.vstack([state.ends, end.decision]),
            np.append(state.end_objectives, end.objective),
        )
        state = replace(state, ends=ends, end_objectives=objectives)
    if search.best_objective < state.objective_at_progress - _WORTHWHILE * _gain(search):
        return replace(
            state,
            objective_at_progress=search.best_objective,
            idle_effort=0,
            scanned_at_progress=state.scanned,
        )
    return state


def _starts_at_best(search: Search, state: AutoState) -> int:
    return max(int((state.end_objectives <= search.best_objective + _SAME * _gain(search)).sum()), 1)


def _is_at_the_bound(search: Search) -> bool:
    references = search.references
    bound = references.lower_bound
    return bound is not None and search.best_objective <= bound + _AT_THE_BOUND * references.potential_gain


def _has_stopped_paying(search: Search, state: AutoState, effort: float) -> bool:
    if state.attempts < min(len(opening(search, state)), 3):
        return False
    starts = len(state.ends)
    scanned = (
        state.scanned - state.scanned_at_progress >= search.feasible.size or not search.problem.has_potential
    )
    agreed = starts >= max(_AGREEING_STARTS * effort, 2) and 3 * _starts_at_best(search, state) >= 2 * starts
    return state.idle_effort >= effort * state.patience or (agreed and scanned)


def _closing_message(search: Search, state: AutoState) -> str:
    if _is_at_the_bound(search):
        return "The decision meets the lower bound, so the optimum is global."
    reached = f"{_starts_at_best(search, state)} of {len(state.ends)} starts reached this value"
    return f"{reached}, and further starts stopped paying. The optimum is local."
