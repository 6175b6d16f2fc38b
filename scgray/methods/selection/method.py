"""The search for the best few links."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from scgray.methods.findings import Certificate, SelectionFindings
from scgray.methods.method import Method
from scgray.methods.search import Limits, Search
from scgray.methods.selection.attempts import Brief, End, Leg, run_leg, run_remotely
from scgray.methods.selection.schedule import SelectionState, budgets, limits_of, next_wave
from scgray.methods.selection.surveyor import Surveyor
from scgray.model.arrays import Floats
from scgray.model.problem import Problem


@dataclass(frozen=True, kw_only=True)
class Selection(Method[SelectionState]):
    """Minimises l(x*(z); z) with at most `max_links` variables above zero, for one limit or several.

    A quadratic model of how all promising links interact proposes sets and their values, and equilibria of the
    penalised objective judge them and correct the model. An iteration is one leg of that search: from a good
    decision, from a blend of several, from nothing, or from a larger limit's decision.

    Each limit has a budget of evaluations, which grows with the limit and with `effort` and shrinks on large
    networks. Its search stops when that is spent, or 60% of it has passed without progress. A last polish follows.
    """

    name: ClassVar = "auto"
    is_automatic: ClassVar = True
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
            budget=self.effort * budgets(search),
            spent=np.zeros(len(limits)),
            spent_at_progress=np.zeros(len(limits)),
            turns=np.zeros(len(limits), np.int64),
        )

    def step(self, search: Search, state: SelectionState) -> SelectionState:
        """One leg for each engine of the pool."""
        limits = limits_of(search.problem)
        iterations_left = search.limits.max_iter and search.limits.max_iter - search.iterations
        wave = next_wave(
            search, state, min(filter(None, (len(search.pool), search.evaluations_left, iterations_left)))
        )
        ends = self._run(search, state, [leg for _, leg in wave])
        cut_short = search.seconds_left == 0 or search.evaluations_left == 0 or search.interrupted()
        for (index, leg), end in zip(wave, ends, strict=True):
            state = state.after(index, replace(leg, last=leg.last and not cut_short), end, search.references)
        decision, objective = state.best(limits[-1])
        search.best_decision, search.best_objective = decision, objective
        for _ in wave:
            search.record(decision, objective, np.nan)
        finished = (
            "" if (state.turns >= 0).any() else "The search for sets of links is done. The optimum is local."
        )
        return replace(state, decision=decision, objective=objective, finished=finished)

    def findings(self, search: Search, state: SelectionState) -> SelectionFindings:
        decisions = [state.best(count)[0] for count in search.objective.leader.link_counts]
        return SelectionFindings(certificate=Certificate(), curve_decisions=decisions)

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
