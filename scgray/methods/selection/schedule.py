"""Which runs come next, and how much work each limit gets."""

from dataclasses import dataclass, field, replace

import numpy as np

from scgray.engine.follower import follower_of
from scgray.methods.multistart.driver import MultiStartState
from scgray.methods.search import Search
from scgray.methods.selection.attempts import FromFirstBest, Refinement, Run, sharpening, typical_worth
from scgray.methods.selection.tuning import TUNING
from scgray.model.arrays import Floats, Ints
from scgray.model.leaders.base import Relaxation
from scgray.model.problem import Problem


@dataclass(frozen=True, kw_only=True)
class SelectionState(MultiStartState):
    """A limit is one of the counts in leader.max_links. The start is among the ends."""

    budget: Floats  # [limit] evaluations
    spent: Floats  # [limit]
    spent_at_progress: Floats  # [limit]
    turns: Ints  # [limit] runs made; −1 after the last
    left_from: Ints = field(default_factory=lambda: np.empty(0, np.int64))  # the ends that runs went on from

    def best(self, max_links: int) -> tuple[Floats, float]:
        """An end serves every limit that it keeps, so the curve cannot fall."""
        allowed = np.count_nonzero(self.ends, axis=1) <= max_links
        index = np.where(allowed, self.end_objectives, np.inf).argmin()
        return self.ends[index], float(self.end_objectives[index])

    def donors(self, max_links: int) -> Floats:
        """The best ends on different sets, among those of about this size."""
        return self.ends[self._best_by_set(2 * max_links)[: TUNING.donors]]

    def promising(self, max_links: int, worth: float) -> int:
        """The end to go on from: the best, once each is charged for the runs that began on its set."""
        ends, used = self._best_by_set(max_links), self.ends > 0
        tries = (used[ends, None] == used[self.left_from]).all(2).sum(1)
        return int(ends[np.argmin(self.end_objectives[ends] + TUNING.revisit * worth * tries)])

    def _best_by_set(self, most_links: int) -> Ints:
        order = np.argsort(self.end_objectives, kind="stable")
        order = order[np.count_nonzero(self.ends[order], axis=1) <= most_links]
        first = {(self.ends[end] > 0).tobytes(): place for place, end in reversed(list(enumerate(order)))}
        return order[sorted(first.values())]


def limits_of(problem: Problem) -> list[int]:
    leader = problem.require_leader()
    counts = leader.link_counts or (leader.feasible.max_links or leader.size,)
    return [min(count, leader.size) for count in counts]


def budgets(search: Search) -> Floats:
    """[limit] evaluations. Counting them, and not seconds, lets a seed repeat."""
    links = np.maximum(limits_of(search.problem), TUNING.counted_links[0])
    wanted = TUNING.per_link * np.minimum(links, np.sqrt(links * TUNING.counted_links[1]))
    least, most = np.array(TUNING.entries) / search.engine.entry_count()
    budget = np.clip(wanted, min(least, TUNING.if_cheap_or_dear[0]), max(most, TUNING.if_cheap_or_dear[1]))
    budget = np.minimum(budget, TUNING.most_per_variable * search.feasible.size)
    if len(links) > 1:
        budget *= np.repeat(TUNING.parts_on_a_curve, [len(links) - 1, 1])
    return budget if follower_of(search.problem).is_precise else TUNING.part_by_ild * budget


def next_runs(search: Search, state: SelectionState, size: int) -> list[Run]:
    """The limit that has used least of its budget goes first."""
    turns, spent = state.turns.copy(), state.spent.copy()
    done = (spent >= state.budget) | (spent - state.spent_at_progress >= TUNING.patience * state.budget)
    runs: list[Run] = []
    while len(runs) < size and (turns >= 0).any():
        index = int(np.lexsort((spent / state.budget, done, turns < 0))[0])
        turns[index] = -1 if done[index] else turns[index] + 1
        seed = int(search.random(search.iterations + len(runs)).integers(2**31))
        runs.append(_run(search, state, index, turns[index], seed))
        spent[index] += max(runs[-1].evaluations, TUNING.run_length[0])
    return runs


def _has_first_best(search: Search) -> bool:
    """Of tolls few enough for the linear program that finds the least."""
    are_tolls = search.objective.leader.relaxation is Relaxation.TRANSFER
    return (
        are_tolls
        and search.references.optimal_flow is not None
        and search.feasible.size <= TUNING.first_best_tolls
    )


def _run(search: Search, state: SelectionState, index: int, turn: int, seed: int) -> Run:
    limits = limits_of(search.problem)
    limit, (best, objective) = limits[index], state.best(limits[index])
    kind, penalty = (Refinement, TUNING.last) if turn < 0 else (Run, TUNING.first)
    if turn == 3 and _has_first_best(search):
        kind = FromFirstBest
    run = kind(best, seed, objective, max_links=limit, limit=index, penalty=penalty, donors=state.ends[:0])
    barred = TUNING.barred_afresh * (search.feasible.size > 5 * limit)
    if (
        turn < 0 or state.turns[index] == 0
    ):  # the first is short, so that a run stopped early has something to show
        return replace(run, barred_part=barred * (turn > 1 and kind is not FromFirstBest))
    stage, donors = TUNING.stages[(turn - 2) % len(TUNING.stages)], state.donors(limit)
    length = int(np.clip(state.budget[index] / TUNING.runs, *TUNING.run_length))
    run = replace(run, penalty=stage.penalty * sharpening(search.references, objective), evaluations=length)
    if stage.start == "blend" and len(donors) > 2:
        others = np.random.default_rng(seed).choice(donors[1:], 2, replace=False)
        return replace(run, start=(best + others.sum(0)) / 3, donors=donors)
    if stage.start != "afresh":
        parent = state.promising(limit, typical_worth(search.references, objective, limit))
        return replace(run, start=state.ends[parent], donors=donors, parent=parent)
    start = state.best(limits[index + 1])[0] if index + 1 < len(limits) else search.feasible.project(0 * best)
    return replace(run, start=start, barred_part=barred)
