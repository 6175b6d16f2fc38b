"""The search for the best few links."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from scgray.methods.method import Method, State
from scgray.methods.search import Limits, Search
from scgray.methods.selection.itinerary import Position, stage
from scgray.methods.selection.legs import Brief, End, Leg, run_leg, run_remotely, typical_worth
from scgray.methods.selection.surveyor import Surveyor
from scgray.model.arrays import Floats, Ints
from scgray.model.problem import Problem

# The budget, in evaluations.
_PER_LINK, _LEAST_LINKS, _FULLY_COUNTED_LINKS = 100, 8, 20
_MOST_ENTRIES = 3.2e9  # evaluations × the links of all routes
_LEAST_BUDGET = 150
_PART_WITHOUT_POTENTIAL = 0.1  # ILD's equilibria are that much slower
_PART_OF_THE_LARGEST, _PART_OF_THE_OTHERS = 0.8, 0.25  # on a curve
_PATIENCE = 0.6  # the part of the budget that may pass without progress
_WORTHWHILE = 0.02  # of a link's typical worth: less is no progress
_SHORTEST_LEG, _LONGEST_LEG = 30, 130
_LAST_PENALTY = 100.0


@dataclass(frozen=True, kw_only=True)
class SelectionState(State):
    """A limit is one of the counts in leader.max_links."""

    ends: Floats  # [end, variable] where the legs ended, after the lower bounds and the start
    end_objectives: Floats  # [end]
    budget: Floats  # [limit] evaluations
    spent: Floats  # [limit]
    spent_at_progress: Floats  # [limit]
    turns: Ints  # [limit] legs taken; −1 after the last

    def best(self, max_links: int) -> tuple[Floats, float]:
        """An end serves every limit that it keeps, so the curve cannot fall."""
        allowed = np.count_nonzero(self.ends, axis=1) <= max_links
        index = np.where(allowed, self.end_objectives, np.inf).argmin()
        return self.ends[index], float(self.end_objectives[index])


@dataclass(frozen=True, kw_only=True)
class Selection(Method[SelectionState]):
    """Minimises l(x*(z); z) with at most `max_links` variables above zero, for one limit or several.

    A quadratic model of how all promising links interact proposes sets and their values, and equilibria of the
    penalised objective judge them and correct the model. An iteration is one leg of that search: from the best
    decision, from nothing, from a larger limit's decision, or from two decisions merged.

    Each limit has a budget of evaluations, which grows with the limit and with `effort` and shrinks on large
    networks. Its search stops when that is spent, or 60% of it has passed without progress. A last polish follows.
    """

    name: ClassVar = "auto"
    state_type: ClassVar = SelectionState
    records_itself: ClassVar = True
    keeps_link_limit: ClassVar = True

    gap: float | None = None
    effort: float = 1.0

    def start(self, search: Search, decision: Floats) -> SelectionState:
        gap, limits = self.gap or search.references.search_gap, limits_of(search.problem)
        ends, objectives = [decision], [search.evaluate(decision, gap).objective]
        if np.count_nonzero(decision) > limits[0]:
            least = search.feasible.lower
            found = search.evaluate(least, gap) if least.any() else search.references.baseline
            ends, objectives = [least, *ends], [found.objective, *objectives]
        return SelectionState(
            decision=decision,
            objective=objectives[-1],
            ends=np.array(ends),
            end_objectives=np.array(objectives),
            budget=self.effort * _budgets(search, limits),
            spent=np.zeros(len(limits)),
            spent_at_progress=np.zeros(len(limits)),
            turns=np.zeros(len(limits), np.int64),
        )

    def step(self, search: Search, state: SelectionState) -> SelectionState:
        """One leg for each engine of the pool."""
        limits = limits_of(search.problem)
        iterations_left = search.limits.max_iter and search.limits.max_iter - search.iterations
        wave = _next_wave(
            search, state, min(filter(None, (len(search.pool), search.evaluations_left, iterations_left)))
        )
        ends = self._run(search, state, [leg for _, leg in wave])
        cut_short = search.seconds_left == 0 or search.evaluations_left == 0
        for (index, leg), end in zip(wave, ends, strict=True):
            state = _after(search, state, index, replace(leg, last=leg.last and not cut_short), end)
        decision, objective = state.best(limits[-1])
        search.best_decision, search.best_objective = decision, objective
        for _ in wave:
            search.record(decision, objective, np.nan)
        finished = "Further sets of links stopped paying. The optimum is local." * bool(
            (state.turns < 0).all()
        )
        return replace(state, decision=decision, objective=objective, finished=finished)

    def details(self, search: Search, state: SelectionState) -> dict[str, object]:
        """`findings.explained` prices the curve, once the run's answer is known."""
        details: dict[str, object] = {"optimum": "local"}
        if counts := search.objective.leader.link_counts:
            details["curve_decisions"] = [state.best(count)[0] for count in counts]
        return details

    def _run(self, search: Search, state: SelectionState, wave: list[Leg]) -> list[End]:
        left, counted = search.evaluations_left, search.evaluations
        limits = Limits(max_evals=left and left // len(wave), time_limit=search.seconds_left)
        briefs = [
            Brief(leg, search.references, limits, self.gap, state.best(leg.max_links)[1]) for leg in wave
        ]

        def relay(surveyor: Surveyor) -> None:
            search.evaluations = counted + surveyor.search.evaluations
            search.announce(state.decision, min(state.objective, surveyor.best_objective), np.nan)

        if len(search.pool) > 1:
            # Legs watch the time limit themselves, and hand in what they have.
            ends = search.pool.map(run_remotely, briefs, search.check_interrupt)
        else:
            ends = [run_leg(search.engine, briefs[0], relay)]
        search.evaluations = counted + sum(end.evaluations for end in ends)
        return ends


def selects_links(problem: Problem) -> bool:
    leader = problem.require_leader()
    return leader.continuous and (leader.feasible.limited or bool(leader.link_counts))


def limits_of(problem: Problem) -> list[int]:
    leader = problem.require_leader()
    return [
        min(count, leader.size) for count in leader.link_counts or (leader.feasible.max_links or leader.size,)
    ]


def _budgets(search: Search, limits: list[int]) -> Floats:
    """[limit] counted in work, not seconds, so that a seed repeats."""
    routes = search.engine.snapshot()
    assert routes is not None
    links = np.maximum(limits, _LEAST_LINKS)
    wanted = _PER_LINK * np.minimum(links, np.sqrt(links * _FULLY_COUNTED_LINKS))
    budget = np.minimum(wanted, max(_MOST_ENTRIES / len(routes.links), _LEAST_BUDGET))
    if len(limits) > 1:
        budget *= np.append(np.full(len(limits) - 1, _PART_OF_THE_OTHERS), _PART_OF_THE_LARGEST)
    return budget if search.problem.has_potential else _PART_WITHOUT_POTENTIAL * budget


def _next_wave(search: Search, state: SelectionState, size: int) -> list[tuple[int, Leg]]:
    """Legs with the index of their limit. The limit that has used least of its budget goes first."""
    limits, turns, spent = limits_of(search.problem), state.turns.copy(), state.spent.copy()
    done = (spent >= state.budget) | (spent - state.spent_at_progress >= _PATIENCE * state.budget)
    wave: list[tuple[int, Leg]] = []
    while len(wave) < size and (turns >= 0).any():
        index = int(np.lexsort((spent / state.budget, done, turns < 0))[0])
        position = _position(search, state, limits, index)
        seed = int(search.random(search.iterations + len(wave)).integers(2**31))
        if done[index]:
            leg, turns[index] = Leg(position.best, limits[index], _LAST_PENALTY, 0, seed, last=True), -1
        else:
            start, penalty, barred_part = stage(turns[index])
            # The first legs are short, so that a run stopped early has something to show.
            length = int(
                np.clip(state.budget[index] / 6, _SHORTEST_LEG, _LONGEST_LEG) * (state.turns[index] > 0)
            )
            leg = Leg(start(position), limits[index], penalty, length, seed, barred_part)
            turns[index], spent[index] = turns[index] + 1, spent[index] + max(length, _SHORTEST_LEG)
        wave.append((index, leg))
    return wave


def _position(search: Search, state: SelectionState, limits: list[int], index: int) -> Position:
    best = state.best(limits[index])[0]
    others = [
        end
        for end in state.ends
        if limits[index] / 2 < np.count_nonzero(end) <= limits[index] and ((end > 0) != (best > 0)).any()
    ]
    larger = state.best(limits[index + 1])[0] if index + 1 < len(limits) else None
    return Position(best, others[-1] if others else best, larger, search.feasible.lower)


def _after(search: Search, state: SelectionState, index: int, leg: Leg, end: End) -> SelectionState:
    spent, at_progress, turns = state.spent.copy(), state.spent_at_progress.copy(), state.turns.copy()
    spent[index] += max(end.evaluations, leg.evaluations)
    turns[index] = -1 if leg.last else turns[index] + 1
    before = state.best(leg.max_links)[1]
    if end.objective < before - _WORTHWHILE * typical_worth(search.references, before, leg.max_links):
        at_progress[index] = spent[index]
    state = replace(state, spent=spent, spent_at_progress=at_progress, turns=turns)
    if end.decision is None:
        return state
    ends, objectives = np.vstack([state.ends, end.decision]), np.append(state.end_objectives, end.objective)
    return replace(state, ends=ends, end_objectives=objectives)
