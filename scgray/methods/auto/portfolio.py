"""The default method: a portfolio of local searches from many starts."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from scgray.methods.auto.attempts import Attempt, DolMDSteps, PenaltyPath, Race, Scan
from scgray.methods.auto.moves import MOVES, Position
from scgray.methods.auto.runner import Brief, End, run_attempt, run_remotely
from scgray.methods.method import Method, State, needs_system_optimum
from scgray.methods.references import marginal_cost_tolls
from scgray.methods.search import Limits, Search
from scgray.model.arrays import Floats

_WORTHWHILE = 3e-3  # of the gain so far: less is no progress
_SAME = 1e-3  # of the gain so far: attempts this close have reached the same value
_SCANNED_AT_ONCE = 20
# Patience is the effort, in equilibria, that may pass with no progress: this many link-route entries' worth.
_PATIENCE_ENTRIES = 7e8
_LEAST_PATIENCE, _MOST_PATIENCE = 200, 2000


@dataclass(frozen=True, kw_only=True)
class AutoState(State):
    first_decision: Floats
    ends: Floats  # [start, variable] where each start ended; scans are not starts
    end_objectives: Floats  # [start]
    patience: int
    attempts: int = 0
    scanned: int = 0  # variables probed, in all
    scanned_at_progress: int = 0
    idle_effort: int = 0  # since the last progress
    objective_at_progress: float = np.inf
    polishing: bool = False


@dataclass(frozen=True, kw_only=True)
class Auto(Method[AutoState]):
    """Minimises l(x*(z); z) by racing local searches, with nothing to tune.

    It opens with the exact gradient, penalty paths and DolMD, from the start and from the system optimum's
    decision. Then it alternates scans of the best decision, one variable at a time, with searches from seeded
    perturbations of it. A model without a potential gets DolMD throughout. An iteration is one attempt.

    It stops when its patience has passed without a gain of 0.3% on the gain so far, or sooner if two thirds of
    six or more starts agree and every variable has been scanned in vain. A last polish follows.
    """

    name: ClassVar = "auto"
    state_type: ClassVar = AutoState
    records_itself: ClassVar = True

    gap: float | None = None

    def start(self, search: Search, decision: Floats) -> AutoState:
        found = search.evaluate(decision, self.gap or search.references.search_gap)
        routes = search.engine.snapshot()
        assert routes is not None
        return AutoState(
            decision=decision,
            objective=found.objective,
            first_decision=decision,
            ends=np.empty((0, len(decision))),
            end_objectives=np.empty(0),
            patience=int(np.clip(_PATIENCE_ENTRIES / len(routes.links), _LEAST_PATIENCE, _MOST_PATIENCE)),
        )

    def step(self, search: Search, state: AutoState) -> AutoState:
        """One attempt for each engine of the pool."""
        if state.polishing:
            self._run(search, [Attempt(_best(search), polish_evals=60, tolerance=1e-6)])
            return replace(_at_best(search, state), finished=_closing_message(search, state))
        wave, iterations_left = [], search.limits.max_iter and search.limits.max_iter - search.iterations
        for _ in range(min(filter(None, (len(search.pool), search.evaluations_left, iterations_left)))):
            wave.append(_next_attempt(search, state))
            scanned = len(wave[-1].variables) if isinstance(wave[-1], Scan) else 0
            state = replace(state, attempts=state.attempts + 1, scanned=state.scanned + scanned)
        for attempt, end in zip(wave, self._run(search, wave), strict=True):
            state = _after(search, state, attempt, end)
        return replace(state, polishing=_has_stopped_paying(search, state))

    def details(self, search: Search, state: AutoState) -> dict[str, object]:
        return {
            "starts": max(len(state.ends), 1),
            "starts_at_best": _starts_at_best(search, state),
            "optimum": "local",
        }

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

        if len(search.pool) > 1:
            # Attempts watch the time limit themselves, and hand in what they have.
            return search.pool.map(run_remotely, briefs, search.check_interrupt, keep)
        end = run_attempt(search.engine, briefs[0], relay)
        keep(0, end)
        return [end]


def _best(search: Search) -> Floats:
    assert search.best_decision is not None
    return search.best_decision


def _at_best(search: Search, state: AutoState) -> AutoState:
    return replace(state, decision=_best(search), objective=search.best_objective)


def _gain(search: Search) -> float:
    references = search.references
    return max(abs(references.baseline.objective - search.best_objective), 0.02 * references.stake)


def _after(search: Search, state: AutoState, attempt: Attempt, end: End) -> AutoState:
    state = replace(_at_best(search, state), idle_effort=state.idle_effort + max(end.effort, 10))
    if attempt.is_start:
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


def _has_stopped_paying(search: Search, state: AutoState) -> bool:
    if state.attempts < min(len(_opening(search, state)), 3):
        return False
    starts = len(state.ends)
    scanned = (
        state.scanned - state.scanned_at_progress >= search.feasible.size or not search.problem.has_potential
    )
    agreed = starts >= 6 and 3 * _starts_at_best(search, state) >= 2 * starts
    return state.idle_effort >= state.patience or (agreed and scanned)


def _closing_message(search: Search, state: AutoState) -> str:
    reached = f"{_starts_at_best(search, state)} of {len(state.ends)} starts reached this value"
    return f"{reached}, and further starts stopped paying. The optimum is local."


def _opening(search: Search, state: AutoState) -> list[Attempt]:
    """The first is short, so that a run stopped early has something to show."""
    references, first = search.references, state.first_decision
    informed = references.optimal_decision
    if informed is None and search.objective.leader.kind == "toll":
        informed = search.feasible.project(marginal_cost_tolls(search.objective, references.baseline.flow))
    if informed is None:
        informed = search.feasible.project(0.5 * references.scale)
    if not search.problem.has_potential:
        return [DolMDSteps(first, iterations=60), DolMDSteps(informed, iterations=60)]
    if needs_system_optimum(search.problem):
        return [Attempt(first), Attempt(informed), DolMDSteps(first, iterations=30)]
    return [
        Attempt(first, polish_evals=40),
        PenaltyPath(informed, penalties=(1.0, 3.0, 10.0, 30.0, 300.0)),
        PenaltyPath(first, penalties=(30.0, 300.0)),
        Attempt(informed),
        DolMDSteps(first, iterations=20),
    ]


def _next_attempt(search: Search, state: AutoState) -> Attempt:
    opening, number, size = _opening(search, state), state.attempts, search.feasible.size
    if number < len(opening):
        return opening[number]
    random, best, scale = search.random(number), _best(search), search.references.scale
    seed, turn = int(random.integers(2**31)), number - len(opening)
    if search.problem.has_potential and turn % 2 == 0:
        order = search.random().permutation(size)
        scan = order[(state.scanned + np.arange(min(size, _SCANNED_AT_ONCE))) % size]
        return Scan(best, variables=tuple(map(int, scan)), seed=seed)

    chosen = random.random(size) < 0.3
    chosen[random.integers(size)] = True
    move = MOVES[(turn // 2 if search.problem.has_potential else turn) % len(MOVES)]
    start = search.feasible.project(move.start(Position(best, state.ends, scale, chosen, random)), scale**2)
    if not search.problem.has_potential:
        return DolMDSteps(start, iterations=40, seed=seed)
    if needs_system_optimum(search.problem):
        return Attempt(start, seed=seed)
    first_penalty = float(np.exp(random.uniform(np.log(move.least_penalty), np.log(40))))
    penalties = (first_penalty * 5**stage for stage in range(6))
    return PenaltyPath(start, penalties=tuple(penalty for penalty in penalties if penalty < 500), seed=seed)
