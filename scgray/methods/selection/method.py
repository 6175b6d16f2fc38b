"""The search for the best few links: multi-start iterated local search over subsets, on a surrogate model."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from scgray.methods.findings import Certificate, SelectionFindings
from scgray.methods.multistart.attempt import End
from scgray.methods.multistart.driver import MultiStart
from scgray.methods.search import Search
from scgray.methods.selection.attempts import Refinement, Run, typical_worth
from scgray.methods.selection.schedule import SelectionState, budgets, limits_of, next_runs
from scgray.methods.selection.tuning import TUNING
from scgray.model.arrays import Floats
from scgray.model.problem import Problem


@dataclass(frozen=True, kw_only=True)
class Selection(MultiStart[SelectionState]):
    """Minimises l(x*(z); z) with at most `max_links` variables other than zero, for one limit or several.

    A quadratic model of how all promising links interact proposes sets and their values, and equilibria of the
    penalised objective judge them and correct the model. An attempt is one run of that search: from a good
    decision, from a blend of several, from nothing, from the first best, or from a larger limit's decision.

    Each limit has a budget of evaluations, which grows with the limit and with `effort` and shrinks on large
    networks. Its search stops when that is spent, or 60% of it has passed without progress. A last polish follows.
    """

    keeps_link_limit: ClassVar = True

    def start(self, search: Search, decision: Floats) -> SelectionState:
        gap, limits = self.gap or search.references.search_gap, limits_of(search.problem)
        ends = [search.evaluate(decision, gap)]
        if np.count_nonzero(decision) > limits[0]:
            least = search.feasible.project(0 * decision)
            ends.insert(0, search.evaluate(least, gap) if least.any() else search.references.baseline)
        return SelectionState(
            decision=decision,
            objective=ends[-1].merit,
            ends=np.array([end.decision for end in ends]),
            end_objectives=np.array([end.merit for end in ends]),
            budget=self.effort * budgets(search),
            spent=np.zeros(len(limits)),
            spent_at_progress=np.zeros(len(limits)),
            turns=np.zeros(len(limits), np.int64),
        )

    def next_batch(
        self, search: Search, state: SelectionState, size: int
    ) -> tuple[SelectionState, list[Run]]:
        return state, next_runs(search, state, size)

    def after(self, search: Search, state: SelectionState, attempt: Run, end: End) -> SelectionState:
        spent, at_progress, turns = state.spent.copy(), state.spent_at_progress.copy(), state.turns.copy()
        index, before = attempt.limit, state.best(attempt.max_links)[1]
        spent[index] += max(end.evaluations, attempt.evaluations, TUNING.run_length[0] * bool(end.failure))
        cut_short = search.seconds_left == 0 or search.evaluations_left == 0 or search.interrupted()
        turns[index] = -1 if isinstance(attempt, Refinement) and not cut_short else turns[index] + 1
        if end.objective < before - TUNING.least_gain * typical_worth(
            search.references, before, attempt.max_links
        ):
            at_progress[index] = spent[index]
        return replace(
            state.with_end(end),
            spent=spent,
            spent_at_progress=at_progress,
            turns=turns,
            left_from=state.left_from
            if attempt.parent is None
            else np.append(state.left_from, attempt.parent),
            finished=""
            if (turns >= 0).any()
            else "The search for sets of links is done. The optimum is local.",
        )

    def findings(self, search: Search, state: SelectionState) -> SelectionFindings:
        return SelectionFindings(
            certificate=Certificate(),
            curve_decisions=[state.best(count)[0] for count in search.objective.leader.link_counts],
            failed_attempts=state.reported_failures(),
        )


def selects_links(problem: Problem) -> bool:
    leader = problem.require_leader()
    return leader.continuous and (leader.feasible.limited or bool(leader.link_counts))
