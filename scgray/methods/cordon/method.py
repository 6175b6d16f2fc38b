"""The search for a cordon: multi-start simulated annealing."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from scgray.engine.follower import follower_of
from scgray.methods.cordon.annealing import Annealing
from scgray.methods.cordon.tuning import TUNING
from scgray.methods.findings import Certificate, MultiStartFindings
from scgray.methods.multistart.attempt import End
from scgray.methods.multistart.driver import MultiStart, MultiStartState
from scgray.methods.search import Search
from scgray.model.arrays import Floats
from scgray.model.leaders.feasible import Domain
from scgray.model.problem import cordon_of

_GOLDEN = (5**0.5 - 1) / 2  # its multiples spread evenly over 0 to 1, however few they are


@dataclass(frozen=True, kw_only=True)
class CordonState(MultiStartState):
    run_length: int  # in evaluations
    screened: int  # see `Annealing`
    runs_left: int  # one that a limit cuts short does not count


@dataclass(frozen=True, kw_only=True)
class CordonSearch(MultiStart[CordonState]):
    """Minimises l(x*(z); z) where z is one charge on every road into an area, over areas and charges.

    An attempt is a run of simulated annealing (Kirkpatrick, Gelatt and Vecchi), from the best of some balls or
    from a good end. The search stops when its budget of evaluations is spent, which grows with the network and
    with `effort`, and shrinks where equilibria are dear.
    """

    domains: ClassVar = (Domain.CORDON,)

    def start(self, search: Search, decision: Floats) -> CordonState:
        first = search.evaluate(decision, self.gap or search.references.search_gap)
        leader, entries = cordon_of(search.problem), search.engine.entry_count()
        affordable = max(TUNING.entries / entries, TUNING.budget[0])
        budget = self.effort * min(TUNING.per_node * len(leader.around), TUNING.budget[1], affordable)
        budget *= 1 if follower_of(search.problem).is_precise else TUNING.part_by_ild
        length = int(max(budget / TUNING.runs, TUNING.least_run))
        # The surrogate model knows only of congestion.
        minds_delay = leader.revenue_weight == 0 and leader.custom_objective is None
        screened = min(math.sqrt(entries) / TUNING.screened[0], TUNING.screened[1]) if minds_delay else 1
        return CordonState(
            decision=decision,
            objective=first.merit,
            ends=decision[None],
            end_objectives=np.array([first.merit]),
            run_length=length,
            screened=max(round(screened), 1),
            runs_left=max(round(budget / length), 1),
        )

    def next_batch(
        self, search: Search, state: CordonState, size: int
    ) -> tuple[CordonState, list[Annealing]]:
        best_first, batch = _distinct_ends(search, state), []
        for turn in range(state.attempts, state.attempts + min(size, state.runs_left)):
            rank = TUNING.schedule[turn % len(TUNING.schedule)] if turn else 0  # first from the user's start
            start = 0 * state.decision if rank is None else best_first[min(rank, len(best_first) - 1)]
            seed = int(search.random(turn).integers(2**31))
            low, high = TUNING.levels
            level = low * (high / low) ** ((search.random().random() + _GOLDEN * turn) % 1)
            batch.append(
                Annealing(start, seed, evaluations=state.run_length, level=level, screened=state.screened)
            )
        return state, batch

    def after(self, search: Search, state: CordonState, attempt: Annealing, end: End) -> CordonState:
        cut_short = search.seconds_left == 0 or search.evaluations_left == 0 or search.interrupted()
        state = replace(state.with_end(end), runs_left=state.runs_left - (not cut_short))
        if state.runs_left:
            return state
        if search.best.any():
            return replace(state, finished="The search for a cordon is done. The optimum is local.")
        lacking = "gains" if state.ends.any() else "keeps leader.around and leader.max_links"
        return replace(state, finished=f"No cordon was found that {lacking}, so nothing is charged.")

    def findings(self, search: Search, state: CordonState) -> MultiStartFindings:
        near = search.best_objective + TUNING.as_good * abs(
            search.references.baseline.objective - search.best_objective
        )
        return MultiStartFindings(
            certificate=Certificate(),
            starts=state.attempts,
            starts_at_best=max(int((state.end_objectives[1:] <= near).sum()), 1),
            failed_attempts=state.reported_failures(),
        )


def _distinct_ends(search: Search, state: CordonState) -> list[Floats]:
    """The best first, and none that shares most of its gates with a better one."""
    leader, kept = cordon_of(search.problem), list[Floats]()
    for end in state.ends[np.argsort(state.end_objectives, kind="stable")]:
        gates = leader.gates_of(end)
        shared = [(gates & leader.gates_of(other)).sum() for other in kept]
        if max(shared, default=-1) < TUNING.shared_gates * gates.sum():
            kept.append(end)
    return kept
