"""Share the next work out into tasks, and run them side by side.

Nothing here depends on the number of engines, so neither does the search.
"""

from contextlib import suppress
from functools import partial

import numpy as np

from scgray.engine.follower import follower_of
from scgray.engine.policy import is_large
from scgray.methods.evaluation import evaluate
from scgray.methods.projects.bounds import solves_in_batches
from scgray.methods.projects.evaluated_sets import EvaluatedSets
from scgray.methods.projects.nodes import Nodes
from scgray.methods.projects.tasks import LARGEST_BLOCK, BatchStart, Task, TaskResult, run_task
from scgray.methods.search import Search, Stop
from scgray.model.arrays import Bools, Floats, Ints
from scgray.model.problem import Problem
from scgray.routes.table import RouteTable

_TASKS_IN_A_BATCH = 32
# A task should dwarf a call to a worker, which takes milliseconds, and still be short.
_TASK_WORK, _LONGEST_TASK = 1e5, 96
_BATCH_POWER = 1.75  # batches gain most on the smallest networks
_EVALUATIONS_PER_NODE = 6
_START_GAP = 1e-5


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
    most = _TASKS_IN_A_BATCH * np.clip(length // _EVALUATIONS_PER_NODE, 1, LARGEST_BLOCK)
    rows = np.sort(np.argsort(nodes.bounds, kind="stable")[:most])
    parts = np.array_split(rows, min(len(rows), _TASKS_IN_A_BATCH)) if len(rows) else []
    parts.sort(key=lambda part: nodes.bounds[part].min())
    return [Task(length, nodes=nodes.take(part)) for part in parts], rows


def branching_length(problem: Problem) -> int:
    return int(_task_length(problem) ** (_BATCH_POWER if solves_in_batches(problem) else 1))


def run_batch(
    search: Search, known: EvaluatedSets, tasks: list[Task], gap: float, *, counted: bool = True
) -> list[TaskResult]:
    """An result for each task. One that a limit or an interrupt cuts off hands back its nodes."""
    results = [TaskResult([], task.nodes, 0) for task in tasks]
    best = known.best.astype(float)

    def keep(index: int, result: TaskResult) -> None:
        results[index] = result
        if counted:
            search.evaluations += result.evaluations
            search.announce(best, known.best_objective, np.nan)

    # The loop meets the same limit as soon as this step returns.
    with suppress(Stop):
        routes = None if is_large(search.problem) else _routes_at(search, best)
        start = BatchStart(routes, gap, known.best_objective, known.cutoff, known.shortlist_cutoff)
        affordable = _within(tasks, search.evaluations_left)
        search.pool.map(partial(run_task, start), affordable, search.check_clock, keep)
    return results


def _routes_at(search: Search, decision: Floats) -> RouteTable | None:
    search.engine.restore(None)
    if follower_of(search.problem).is_unique:
        evaluate(search.engine, search.objective, decision, _START_GAP)
    return search.engine.snapshot()


def _task_length(problem: Problem) -> int:
    return int(np.clip(_TASK_WORK / evaluation_work(problem), 1, _LONGEST_TASK))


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
