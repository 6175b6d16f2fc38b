"""The method that chooses among projects."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from scgray.methods.findings import Certificate
from scgray.methods.method import Method, State
from scgray.methods.projects.assessor import why_no_bound
from scgray.methods.projects.errands import Errand
from scgray.methods.projects.findings import ProjectFindings, SetComparison
from scgray.methods.projects.ledger import Ledger
from scgray.methods.projects.nodes import COMPACT, Nodes
from scgray.methods.projects.proposals import promising_sets, ranked_set
from scgray.methods.projects.waves import (
    branching_errands,
    branching_length,
    evaluation_errands,
    evaluation_work,
    run_wave,
)
from scgray.methods.search import Limits, Search, Stop
from scgray.model.arrays import Bools, Floats, Ints
from scgray.model.leaders.projects import BUILT, UNDECIDED
from scgray.model.problem import projects_of

_PROPOSALS_IN_A_WAVE = 16
# With no limit given, the search does this much `evaluation_work`, but at least so many evaluations.
_PATIENCE_WORK, _LEAST_PATIENCE, _PATIENCE_PER_PROJECT = 2e8, 2500, 10
_PATIENCE_IN_ERRANDS = 1000  # which decides where batches make evaluations cheap
_WHOLE_TREE_WORK = 3e9  # a search that cannot take more than this is always seen through
_GRACE = 0.03  # of the time limit, for the benefits of a set that was found at the last moment


@dataclass(frozen=True, kw_only=True)
class BranchState(State):
    sets: Bools  # [set, project] as in `Ledger`
    objectives: Floats  # [set]
    nodes: Floats  # [node, project] partial decisions that cover every set not yet ruled out
    bounds: Floats  # [node]
    first_set: Bools  # [project] the user's start
    improving: bool = True  # branching waits until proposals have stopped paying


@dataclass(frozen=True, kw_only=True)
class BranchAndBound(Method[BranchState]):
    """Finds the allowed set of projects with the least objective at equilibrium, and proves it.

    It evaluates each project alone, then the ranking by benefit over cost, then greedy fills and swaps while they
    pay. Branch and bound follows, in waves that take the least bounds first. Where the system
    optimum is no bound, the same tree lists every set. An iteration is one wave.

    It stops when no set can be better by more than a part in 10⁷. Without a limit on time or evaluations it
    also stops after an amount of work in proportion to `effort`.
    """

    name: ClassVar = "auto"
    is_automatic: ClassVar = True
    state_type: ClassVar = BranchState
    default_max_iter: ClassVar = 10**9
    continuous: ClassVar = False
    keeps_best: ClassVar = False  # its state's decision is the best, and the cheapest of those that tie

    gap: float | None = None
    effort: float = 1.0

    def start(self, search: Search, decision: Floats) -> BranchState:
        leader, baseline = projects_of(search.problem), search.references.baseline
        return BranchState(
            decision=baseline.decision,
            objective=baseline.objective,
            sets=np.zeros((1, leader.size), bool),
            objectives=np.array([baseline.objective]),
            nodes=leader.narrowed(np.full((1, leader.size), UNDECIDED))[0],
            bounds=np.array([-np.inf]),
            first_set=decision == BUILT,
        )

    def step(self, search: Search, state: BranchState) -> BranchState:
        self._check_effort(search)
        before = _ledger(search, state)
        groundwork = _groundwork(search, state, before)
        errands, taken = _next_errands(search, state, before, groundwork)
        outcomes = run_wave(search, before, errands, self._gap(search))
        ledger = before.updated(entry for outcome in outcomes for entry in outcome.evaluated)
        waiting = Nodes.of(np.delete(state.nodes, taken, 0), np.delete(state.bounds, taken))
        nodes, bounds, _ = waiting.plus(*(outcome.open_nodes for outcome in outcomes if outcome.open_nodes))
        promising = bounds < ledger.cutoff
        state = replace(
            state,
            decision=ledger.best.astype(float),
            objective=ledger.best_objective,
            sets=ledger.sets,
            objectives=ledger.objectives,
            nodes=nodes[promising].astype(COMPACT),
            bounds=bounds[promising],
            improving=state.improving and (bool(groundwork) or ledger.cutoff < before.cutoff),
        )
        if promising.any() or _groundwork(search, state, ledger):
            return state
        return replace(state, finished=_closing_message(search))

    def findings(self, search: Search, state: BranchState) -> ProjectFindings:
        ledger = _ledger(search, state)
        bound = float(state.bounds.min(initial=ledger.cutoff))
        ranked = ranked_set(search.problem, ledger)
        is_ranked = not ledger.unevaluated([*ledger.singles, ranked])
        return ProjectFindings(
            certificate=Certificate(not len(state.nodes), bound, why_no_bound(search.problem)),
            comparison=SetComparison(
                ledger.benefit_alone(),
                self._with_members_evaluated(search, ledger).benefit_in_set(ledger.best),
                ledger.sets[ledger.shortlist],
                ledger.objectives[ledger.shortlist],
                ranked & is_ranked,
                float(ledger.objective_of(ranked[None])[0]) if is_ranked else None,
            ),
        )

    def _gap(self, search: Search) -> float:
        return self.gap or search.references.search_gap

    def _check_effort(self, search: Search) -> None:
        if search.limits.time_limit is not None or search.limits.max_evals is not None:
            return
        if (
            2 ** (search.feasible.size + 1) * evaluation_work(search.problem)
            <= self.effort * _WHOLE_TREE_WORK
        ):
            return
        errands = _PATIENCE_IN_ERRANDS * branching_length(search.problem)
        least = max(_LEAST_PATIENCE, _PATIENCE_PER_PROJECT * search.feasible.size, errands)
        if search.evaluations >= self.effort * max(_PATIENCE_WORK / evaluation_work(search.problem), least):
            raise Stop(
                "limit",
                f"Stopped after {search.evaluations:,} evaluations, short of a proof. "
                "Give a --time-limit to go on for that long.",
            )

    def _with_members_evaluated(self, search: Search, ledger: Ledger) -> Ledger:
        """A limit can come before the best set has been evaluated without each of its projects."""
        if not (sets := ledger.unevaluated(ledger.flips[ledger.best])):
            return ledger
        limits = search.limits
        search.limits = Limits(time_limit=limits.time_limit and (1 + _GRACE) * limits.time_limit)
        errands = evaluation_errands(search.problem, sets)
        outcomes = run_wave(search, ledger, errands, self._gap(search), counted=False)
        search.limits = limits
        return ledger.updated(entry for outcome in outcomes for entry in outcome.evaluated)


def _ledger(search: Search, state: BranchState) -> Ledger:
    return Ledger(projects_of(search.problem), state.sets, state.objectives)


def _groundwork(search: Search, state: BranchState, ledger: Ledger) -> list[Bools]:
    """The next sets that proposals and the report rest on. Each stage needs the one before."""
    return (
        ledger.unevaluated([state.first_set, *ledger.singles])
        or ledger.unevaluated([ranked_set(search.problem, ledger)])
        or ledger.unevaluated(ledger.flips)
    )


def _next_errands(
    search: Search, state: BranchState, ledger: Ledger, groundwork: list[Bools]
) -> tuple[list[Errand], Ints]:
    """The next wave, and the rows of the nodes that it takes."""
    sets = groundwork or ledger.unevaluated(promising_sets(ledger))[:_PROPOSALS_IN_A_WAVE]
    evaluating, nodes = evaluation_errands(search.problem, sets), Nodes.of(state.nodes, state.bounds)
    if len(ledger.sets) == len(state.nodes) == 1:  # the root comes first, so that any limit finds a bound
        return [Errand(1, nodes=nodes), *evaluating], np.arange(1)
    if groundwork or state.improving:
        return evaluating, np.arange(0)
    branching, taken = branching_errands(search.problem, nodes)
    return [*branching, *evaluating], taken


def _closing_message(search: Search) -> str:
    if cause := why_no_bound(search.problem):
        return f"No bound is valid for {cause}, so every allowed set was evaluated. The optimum is global."
    return "Branch and bound proved that no allowed set is better. The optimum is global."
