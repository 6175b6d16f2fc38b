"""A short piece of the search, which gives the same result on any engine of a pool.

A large problem's routes are too many to hand round, so there each engine goes on from its own.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scgray.engine.engine import Engine
from scgray.engine.policy import is_large
from scgray.methods.projects.bounds import NodeSolver
from scgray.methods.projects.nodes import COMPACT, Nodes, branched
from scgray.model.arrays import Bools
from scgray.model.leaders.projects import BUILT
from scgray.routes.table import RouteTable

_BLOCKS, LARGEST_BLOCK = 8, 256  # in a task


@dataclass(frozen=True)
class BatchStart:
    """What the tasks of one batch share."""

    routes: RouteTable | None  # where each starts, whatever its engine did before
    gap: float
    best: float
    cutoff: float  # a node with this bound holds nothing better
    shortlist_cutoff: float  # a set above this is not among the best few


@dataclass(frozen=True)
class Task:
    evaluations: int  # at most
    sets: tuple[Bools, ...] = ()  # to estimate
    nodes: Nodes | None = None  # to explore


class TaskResult(NamedTuple):
    evaluated: list[tuple[Bools, float]]
    open_nodes: Nodes | None
    evaluations: int


def run_task(start: BatchStart, engine: Engine, task: Task) -> TaskResult:
    is_fresh = not is_large(engine.problem)
    if is_fresh:
        engine.restore(start.routes)
    solver = NodeSolver(engine)
    if task.nodes:
        engine.keeps_idle_routes = is_fresh
        try:
            return _explore(solver, start, task)
        finally:
            engine.keeps_idle_routes = False
    objectives = [solver.estimate(built.astype(float), start.gap, start.best) for built in task.sets]
    return TaskResult(list(zip(task.sets, objectives, strict=True)), None, len(objectives))


def _explore(solver: NodeSolver, start: BatchStart, task: Task) -> TaskResult:
    """The task's own nodes, then depth first. Whole sets come last, since an equilibrium starts best from another."""
    assert task.nodes is not None
    stack, spare, whole = (
        task.nodes.held_as(float),
        task.evaluations,
        [np.empty((0, solver.leader.size))],
    )
    most = min(max(task.evaluations // _BLOCKS, stack.size), LARGEST_BLOCK)
    thorough = True
    while stack.size and spare:
        first = max(stack.size - min(most, spare), 0)
        stack, batch = stack.take(slice(first)), stack.take(slice(first, None))
        # For a whole set, an equilibrium that can stop early is as quick a test as the relaxation.
        to_evaluate = batch.is_whole & (batch.relaxed | solver.knows_error | (spare == batch.size))
        whole.append(batch.decisions[to_evaluate])
        nodes = batch.take(~to_evaluate)
        spare -= int(to_evaluate.sum()) + solver.has_bound * nodes.size
        found = solver.relax(nodes.decisions, start.cutoff, thorough & ~nodes.is_whole)
        nodes, thorough = nodes._replace(relaxed=np.ones(nodes.size, bool)), False
        stack = stack.plus(branched(solver.leader, nodes, found, start.cutoff))
    sets = np.concatenate(whole)
    batches = np.array_split(sets, len(sets) // LARGEST_BLOCK + 1)
    objectives = np.concatenate([solver.evaluate_below(batch, start.shortlist_cutoff) for batch in batches])
    shortlisted = [
        (built == BUILT, value) for built, value in zip(sets, objectives, strict=True) if value < np.inf
    ]
    return TaskResult(shortlisted, stack.held_as(COMPACT), task.evaluations - spare)
