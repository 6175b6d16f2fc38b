"""Best-first branch and bound for the discrete network design problem, with system-optimal bounds (LeBlanc's).

Batches of subtree tasks run side by side, each depth first. Greedy and swap heuristics supply the incumbent.
"""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from scgray.methods.findings import Certificate
from scgray.methods.method import Method, State
from scgray.methods.projects.batches import (
    Incumbent,
    Task,
    branching_length,
    branching_tasks,
    evaluation_tasks,
    evaluation_work,
    run_batch,
)
from scgray.methods.projects.bounds import why_no_bound
from scgray.methods.projects.evaluated_sets import EvaluatedSets
from scgray.methods.projects.findings import ProjectFindings, SetComparison
from scgray.methods.projects.heuristics import proposed_sets, ranked_set
from scgray.methods.projects.nodes import COMPACT, Nodes
from scgray.methods.projects.tasks import run_task
from scgray.methods.projects.tuning import TUNING
from scgray.methods.search import Limits, Search, Stop
from scgray.model.arrays import Bools, Floats, Ints
from scgray.model.leaders.feasible import Domain
from scgray.model.leaders.projects import BUILT, UNDECIDED
from scgray.model.problem import projects_of


@dataclass(frozen=True, kw_only=True)
class BranchState(State):
    sets: Bools  # [set, project] as in `EvaluatedSets`
    objectives: Floats  # [set]
    nodes: Floats  # [node, project] partial decisions that cover every set not yet ruled out
    bounds: Floats  # [node]
    first_set: Bools  # [project] the user's start
    improving: bool = True  # branching waits until proposals have stopped paying
    violations: Floats | None = None  # [set]


@dataclass(frozen=True, kw_only=True)
class BranchAndBound(Method[BranchState]):
    """Finds the allowed set of projects with the least objective at equilibrium, and proves it.

    It evaluates each project alone, then the ranking by benefit over cost, then greedy fills and swaps while they
    pay. Branch and bound follows, in batches that take the least bounds first. Where the system
    optimum is no bound, the same tree lists every set. An iteration is one batch.

    It stops when no set can be better by more than a part in 10⁷. Without a limit on time or evaluations it
    also stops after an amount of work in proportion to `effort`.
    """

    name: ClassVar = "auto"
    is_automatic: ClassVar = True
    keeps_requirements: ClassVar = True
    default_max_iter: ClassVar = 10**9
    domains: ClassVar = (Domain.BINARY,)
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
            violations=np.array([0.0 if baseline.meets_limits else baseline.violation]),
            nodes=leader.narrowed(np.full((1, leader.size), UNDECIDED))[0],
            bounds=np.array([-np.inf]),
            first_set=decision == BUILT,
        )

    def step(self, search: Search, state: BranchState) -> BranchState:
        self._check_effort(search)
        before = _known(search, state)
        required_sets = _required_sets(search, state, before)
        tasks, taken = _next_tasks(search, state, before, required_sets)
        results = run_batch(search, run_task, tasks, _incumbent(search, before), self.gap)
        known = before.updated(entry for result in results for entry in result.evaluated)
        waiting = Nodes.of(np.delete(state.nodes, taken, 0), np.delete(state.bounds, taken))
        nodes, bounds, _ = waiting.plus(*(result.open_nodes for result in results if result.open_nodes))
        promising = bounds < known.cutoff
        state = replace(
            state,
            decision=known.best.astype(float),
            objective=known.best_objective,
            sets=known.sets,
            objectives=known.objectives,
            violations=known.violations,
            nodes=nodes[promising].astype(COMPACT),
            bounds=bounds[promising],
            improving=state.improving and (bool(required_sets) or known.cutoff < before.cutoff),
        )
        if promising.any() or _required_sets(search, state, known):
            return state
        return replace(state, finished=_closing_message(search))

    def findings(self, search: Search, state: BranchState) -> ProjectFindings:
        known = _known(search, state)
        bound = float(state.bounds.min(initial=known.cutoff))
        # The ranking knows nothing of requirements, so it is no rival under them.
        ranked = (
            None
            if search.references.limits or known.unevaluated(known.singles)
            else ranked_set(search.problem, known)
        )
        if ranked is not None and known.unevaluated([ranked]):
            ranked = None
        return ProjectFindings(
            certificate=Certificate(not len(state.nodes), bound, why_no_bound(search.problem)),
            comparison=SetComparison(
                known.benefit_alone(),
                self._with_members_evaluated(search, known).benefit_in_set(known.best),
                known.sets[known.shortlist],
                known.objectives[known.shortlist],
                known.sets[0] if ranked is None else ranked,
                None if ranked is None else float(known.objective_of(ranked[None])[0]),
            ),
        )

    def _check_effort(self, search: Search) -> None:
        size, work = search.feasible.size, evaluation_work(search.problem)
        is_limited = search.limits.time_limit is not None or search.limits.max_evals is not None
        if is_limited or 2 ** (size + 1) * work <= self.effort * TUNING.whole_tree_work:
            return
        if search.evaluations >= self.effort * max(
            TUNING.default_work / work,
            TUNING.least_evaluations,
            TUNING.least_evaluations_per_project * size,
            TUNING.least_tasks * branching_length(search.problem),
        ):
            raise Stop(
                "limit",
                f"Stopped after {search.evaluations:,} evaluations, short of a proof. "
                "Give a --time-limit to go on for that long.",
            )

    def _with_members_evaluated(self, search: Search, known: EvaluatedSets) -> EvaluatedSets:
        """A limit can come before the best set has been evaluated without each of its projects."""
        if not (sets := known.unevaluated(known.neighbours[known.best])):
            return known
        limits = search.limits
        search.limits = Limits(time_limit=limits.time_limit and (1 + TUNING.overtime) * limits.time_limit)
        tasks = evaluation_tasks(search.problem, sets)
        results = run_batch(search, run_task, tasks, _incumbent(search, known), self.gap, counted=False)
        search.limits = limits
        return known.updated(entry for result in results for entry in result.evaluated)


def _known(search: Search, state: BranchState) -> EvaluatedSets:
    return EvaluatedSets(projects_of(search.problem), state.sets, state.objectives, state.violations)


def _incumbent(search: Search, known: EvaluatedSets) -> Incumbent:
    return Incumbent(
        known.best.astype(float),
        known.best_objective,
        known.cutoff,
        known.shortlist_cutoff,
        search.references.limits,
    )


def _required_sets(search: Search, state: BranchState, known: EvaluatedSets) -> list[Bools]:
    """The next sets that proposals and the report rest on. Each stage needs the one before."""
    return (
        known.unevaluated([state.first_set, *known.singles])
        or known.unevaluated([ranked_set(search.problem, known)])
        or known.unevaluated(known.neighbours)
    )


def _next_tasks(
    search: Search, state: BranchState, known: EvaluatedSets, required_sets: list[Bools]
) -> tuple[list[Task], Ints]:
    """The next batch, and the rows of the nodes that it takes."""
    sets = required_sets or proposed_sets(known)
    evaluating, nodes = evaluation_tasks(search.problem, sets), Nodes.of(state.nodes, state.bounds)
    if len(known.sets) == len(state.nodes) == 1:  # the root comes first, so that any limit finds a bound
        return [Task(1, nodes=nodes), *evaluating], np.arange(1)
    if required_sets or state.improving:
        return evaluating, np.arange(0)
    branching, taken = branching_tasks(search.problem, nodes)
    return [*branching, *evaluating], taken


def _closing_message(search: Search) -> str:
    if cause := why_no_bound(search.problem):
        return f"No bound is valid for {cause}, so every allowed set was evaluated. The optimum is global."
    return "Branch and bound proved that no allowed set is better. The optimum is global."
