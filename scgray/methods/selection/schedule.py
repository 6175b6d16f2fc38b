"""Which legs come next, and how much work each limit gets."""

from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple, Self

import numpy as np

from scgray.methods.method import State
from scgray.methods.references import References
from scgray.methods.search import Search
from scgray.methods.selection.attempts import SHARP, End, Leg, sharpening, typical_worth
from scgray.model.arrays import Floats, Ints
from scgray.model.problem import Problem

# The budget, in evaluations.
_PER_LINK, _LEAST_LINKS, _FULLY_COUNTED_LINKS = 300, 4, 20
_LEAST_ENTRIES, _MOST_ENTRIES = 5e7, 8e9  # evaluations × the links of all routes
_IF_CHEAP, _IF_DEAR = 1500, 150  # as far as those two may raise or cut it
_MOST_PER_VARIABLE = 50
_PART_WITHOUT_POTENTIAL = 0.1  # ILD's equilibria are that much slower
_PART_OF_THE_LARGEST, _PART_OF_THE_OTHERS = 0.8, 0.25  # on a curve
_PATIENCE = 0.6  # the part of the budget that may pass without progress
_WORTHWHILE = 0.02  # of a link's typical worth: less is no progress

_LEGS, _SHORTEST_LEG, _LONGEST_LEG = 10, 30, 150
_DONORS = 6
_WEARINESS = 0.15  # of a link's typical worth: how much worse a set counts for each leg that began on it
_BARRED_AFRESH = 0.2
_CHOICE_TO_BAR = 5  # variables for each place: with fewer, a barred one seldom has a substitute
_FIRST_PENALTY, _LAST_PENALTY = 3.0, 100.0


class Stage(NamedTuple):
    """A leg starts from a promising end, from a blend of the best with others, or afresh.

    Afresh is from nothing or, on a curve, from the next larger limit's decision.
    """

    penalty: float  # low ones see far, and high ones judge well
    start: Literal["best", "blend", "afresh"]


_ROUND = (
    Stage(10.0, "best"),
    Stage(1.0, "afresh"),
    Stage(10.0, "blend"),
    Stage(SHARP, "best"),
    Stage(3.0, "afresh"),
    Stage(20.0, "best"),
)


@dataclass(frozen=True, kw_only=True)
class SelectionState(State):
    """A limit is one of the counts in leader.max_links."""

    ends: Floats  # [end, variable] the start, and where the legs ended
    end_objectives: Floats  # [end]
    budget: Floats  # [limit] evaluations
    spent: Floats  # [limit]
    spent_at_progress: Floats  # [limit]
    turns: Ints  # [limit] legs taken; −1 after the last
    left_from: Ints = field(default_factory=lambda: np.empty(0, np.int64))  # the ends that legs went on from

    def best(self, max_links: int) -> tuple[Floats, float]:
        """An end serves every limit that it keeps, so the curve cannot fall."""
        allowed = np.count_nonzero(self.ends, axis=1) <= max_links
        index = np.where(allowed, self.end_objectives, np.inf).argmin()
        return self.ends[index], float(self.end_objectives[index])

    def donors(self, max_links: int) -> Floats:
        """The best ends on different sets, among those of about this size."""
        return self.ends[self._best_by_set(2 * max_links)[:_DONORS]]

    def promising(self, max_links: int, worth: float) -> int:
        """The end to go on from: the best, once each is charged for the legs that began on its set."""
        ends, used = self._best_by_set(max_links), self.ends > 0
        tries = (used[ends, None] == used[self.left_from]).all(2).sum(1)
        return int(ends[np.argmin(self.end_objectives[ends] + _WEARINESS * worth * tries)])

    def _best_by_set(self, most_links: int) -> Ints:
        order = np.argsort(self.end_objectives, kind="stable")
        order = order[np.count_nonzero(self.ends[order], axis=1) <= most_links]
        first = {(self.ends[end] > 0).tobytes(): place for place, end in reversed(list(enumerate(order)))}
        return order[sorted(first.values())]

    def after(self, index: int, leg: Leg, end: End, references: References) -> Self:
        spent, at_progress, turns = self.spent.copy(), self.spent_at_progress.copy(), self.turns.copy()
        spent[index] += max(end.evaluations, leg.evaluations)
        turns[index] = -1 if leg.last else turns[index] + 1
        before = self.best(leg.max_links)[1]
        if end.objective < before - _WORTHWHILE * typical_worth(references, before, leg.max_links):
            at_progress[index] = spent[index]
        state = replace(self, spent=spent, spent_at_progress=at_progress, turns=turns)
        if leg.parent is not None:
            state = replace(state, left_from=np.append(self.left_from, leg.parent))
        if end.decision is None:
            return state
        ends, objectives = np.vstack([self.ends, end.decision]), np.append(self.end_objectives, end.objective)
        return replace(state, ends=ends, end_objectives=objectives)


def limits_of(problem: Problem) -> list[int]:
    leader = problem.require_leader()
    counts = leader.link_counts or (leader.feasible.max_links or leader.size,)
    return [min(count, leader.size) for count in counts]


def budgets(search: Search) -> Floats:
    """[limit] evaluations. Counting them, and not seconds, lets a seed repeat."""
    links = np.maximum(limits_of(search.problem), _LEAST_LINKS)
    wanted = _PER_LINK * np.minimum(links, np.sqrt(links * _FULLY_COUNTED_LINKS))
    entries = search.engine.entry_count()
    budget = np.clip(wanted, min(_LEAST_ENTRIES / entries, _IF_CHEAP), max(_MOST_ENTRIES / entries, _IF_DEAR))
    budget = np.minimum(budget, _MOST_PER_VARIABLE * search.feasible.size)
    if len(links) > 1:
        budget *= np.append(np.full(len(links) - 1, _PART_OF_THE_OTHERS), _PART_OF_THE_LARGEST)
    return budget if search.problem.has_potential else _PART_WITHOUT_POTENTIAL * budget


def next_wave(search: Search, state: SelectionState, size: int) -> list[tuple[int, Leg]]:
    """Legs with the index of their limit. The limit that has used least of its budget goes first."""
    turns, spent = state.turns.copy(), state.spent.copy()
    done = (spent >= state.budget) | (spent - state.spent_at_progress >= _PATIENCE * state.budget)
    wave: list[tuple[int, Leg]] = []
    while len(wave) < size and (turns >= 0).any():
        index = int(np.lexsort((spent / state.budget, done, turns < 0))[0])
        turns[index] = -1 if done[index] else turns[index] + 1
        seed = int(search.random(search.iterations + len(wave)).integers(2**31))
        wave.append((index, _leg(search, state, index, turns[index], seed)))
        spent[index] += max(wave[-1][1].evaluations, _SHORTEST_LEG)
    return wave


def _leg(search: Search, state: SelectionState, index: int, turn: int, seed: int) -> Leg:
    limits = limits_of(search.problem)
    limit, (best, objective) = limits[index], state.best(limits[index])
    if turn < 0:
        return Leg(best, limit, _LAST_PENALTY, 0, seed, state.ends[:0], last=True)
    barred = _BARRED_AFRESH * (search.feasible.size > _CHOICE_TO_BAR * limit)
    if state.turns[index] == 0:  # short, so that a run stopped early has something to show
        return Leg(best, limit, _FIRST_PENALTY, 0, seed, state.ends[:0], barred * (turn > 1))
    stage = _ROUND[(turn - 2) % len(_ROUND)]
    penalty = stage.penalty * sharpening(search.references, objective)
    length = int(np.clip(state.budget[index] / _LEGS, _SHORTEST_LEG, _LONGEST_LEG))
    donors = state.donors(limit)
    if stage.start == "blend" and len(donors) > 2:
        others = np.random.default_rng(seed).choice(donors[1:], 2, replace=False)
        return Leg((best + others.sum(0)) / 3, limit, penalty, length, seed, donors)
    if stage.start != "afresh":
        parent = state.promising(limit, typical_worth(search.references, objective, limit))
        return Leg(state.ends[parent], limit, penalty, length, seed, donors, parent=parent)
    start = state.best(limits[index + 1])[0] if index + 1 < len(limits) else search.feasible.lower
    return Leg(start, limit, penalty, length, seed, state.ends[:0], barred)
