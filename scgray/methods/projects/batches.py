"""Share a branch and bound's next work out into tasks, and run them side by side, for any kind of node.

Each task starts from the same routes, so the search does not depend on the number of engines. A large problem's
routes are too many to hand round, so there each engine goes on from its own.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from scgray.engine.engine import Engine
from scgray.engine.follower import follower_of
from scgray.engine.policy import is_large
from scgray.methods.evaluation import evaluate
from scgray.methods.projects.bounds import solves_in_batches
from scgray.methods.projects.nodes import Nodes
from scgray.methods.projects.tuning import TUNING
from scgray.methods.search import Search, Stop
from scgray.model.arrays import Bools, Floats, Ints
from scgray.model.problem import Problem
from scgray.model.terms.requirement import Limit
from scgray.routes.table import RouteTable


class Incumbent(NamedTuple):
    decision: Floats
    objective: float
    cutoff: float  # a node with this bound holds nothing better
    shortlist_cutoff: float  # a decision above this is not among the best few
    limits: tuple[Limit, ...] = ()  # the requirements


class Task(NamedTuple):
    evaluations: int  # at most
    sets: tuple[Bools, ...] = ()  # to estimate
    nodes: Nodes | None = None  # to explore


class TaskResult(NamedTuple):
    evaluated: list[tuple[Bools, float, float]]  # each set, its objective and its violation
    open_nodes: Nodes | None
    evaluations: int


Worker = Callable[[Engine, Task, Incumbent, float], TaskResult]  # the last argument is the gap for estimates


def evaluation_work(problem: Problem) -> int:
    """A rough measure of what one assignment costs."""
    return (problem.pair_count + 5 * problem.network.link_count) * follower_of(problem).work


def evaluation_tasks(problem: Problem, sets: list[Bools]) -> list[Task]:
    size = max(_task_length(problem) // 8, 1)
    parts = (tuple(sets[first : first + size]) for first in range(0, len(sets), size))
    return [Task(len(part), sets=part) for part in parts]


def branching_tasks(problem: Problem, nodes: Nodes) -> tuple[list[Task], Ints]:
    """Tasks for the nodes of least bound, and the rows of those nodes. Siblings go together: they share routes."""
    length = branching_length(problem)
    most = TUNING.tasks_per_batch * np.clip(length // TUNING.evaluations_per_node, 1, TUNING.largest_block)
    rows = np.sort(np.argsort(nodes.bounds, kind="stable")[:most])
    parts = np.array_split(rows, min(len(rows), TUNING.tasks_per_batch)) if len(rows) else []
    parts.sort(key=lambda part: nodes.bounds[part].min())
    return [Task(length, nodes=nodes.take(part)) for part in parts], rows


def branching_length(problem: Problem) -> int:
    return int(_task_length(problem) ** (TUNING.block_exponent if solves_in_batches(problem) else 1))


def run_batch(
    search: Search,
    work: Worker,
    tasks: list[Task],
    best: Incumbent,
    gap: float | None,
    *,
    counted: bool = True,
) -> list[TaskResult]:
    """A result for each task. One that a limit or an interrupt cuts off hands back its nodes."""
    results = [TaskResult([], task.nodes, 0) for task in tasks]

    def keep(index: int, result: TaskResult) -> None:
        results[index] = result
        if counted:
            search.evaluations += result.evaluations
            search.announce(best.decision, best.objective, np.nan)

    # The loop meets the same limit as soon as this step returns.
    with suppress(Stop):
        routes = None if is_large(search.problem) else _routes_at(search, best.decision)
        run = partial(_from_routes, routes, work, best, gap or search.references.search_gap)
        search.pool.map(run, _within(tasks, search.evaluations_left), search.check_clock, keep)
    return results


def _from_routes(
    routes: RouteTable | None, work: Worker, best: Incumbent, gap: float, engine: Engine, task: Task
) -> TaskResult:
    engine.on_round(np.nan)  # a task that solves no equilibrium must meet the limits too
    if not is_large(engine.problem):
        engine.restore(routes)
        engine.keeps_idle_routes = task.nodes is not None
    try:
        return work(engine, task, best, gap)
    finally:
        engine.keeps_idle_routes = False


def _routes_at(search: Search, decision: Floats) -> RouteTable | None:
    search.engine.restore(None)
    if follower_of(search.problem).is_unique:
        evaluate(search.engine, search.objective, decision, TUNING.start_gap)
    return search.engine.snapshot()


def _task_length(problem: Problem) -> int:
    return int(np.clip(TUNING.task_work / evaluation_work(problem), 1, TUNING.longest_task))


def _within(tasks: list[Task], evaluations: int | None) -> list[Task]:
    """The first tasks, the last of them shortened, that take no more evaluations than this."""
    if evaluations is None:
        return tasks
    kept = []
    for task in tasks:
        if (share := min(task.evaluations, evaluations)) > 0:
            kept.append(Task(share, task.sets[:share], task.nodes))
        evaluations -= share
    return kept
