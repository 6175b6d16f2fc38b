"""One task of the search for projects: estimate some sets, or explore some subtrees depth first."""

from functools import partial

import numpy as np

from scgray.engine.engine import Engine
from scgray.methods.projects.batches import Incumbent, Task, TaskResult
from scgray.methods.projects.bounds import NodeSolver
from scgray.methods.projects.nodes import COMPACT, branched
from scgray.methods.projects.tuning import TUNING
from scgray.model.leaders.projects import BUILT


def run_task(engine: Engine, task: Task, best: Incumbent, gap: float) -> TaskResult:
    """Whole sets come last, since an equilibrium starts best from another."""
    solver = NodeSolver(engine, best.limits)
    if task.nodes is None:
        evaluated = [
            (built, solver.estimate(built.astype(float), gap, best.objective), solver.violation(built))
            for built in task.sets
        ]
        return TaskResult(evaluated, None, len(evaluated))
    stack, spare, whole = task.nodes.held_as(float), task.evaluations, [np.empty((0, solver.leader.size))]
    most = min(max(task.evaluations // TUNING.blocks_per_task, stack.size), TUNING.largest_block)
    thorough, poll = True, partial(engine.on_round, np.nan)
    while stack.size and spare:
        first = max(stack.size - min(most, spare), 0)
        stack, block = stack.take(slice(first)), stack.take(slice(first, None))
        # For a whole set, an equilibrium that can stop early is as quick a test as the relaxation.
        to_evaluate = block.is_whole & (block.relaxed | solver.knows_error | (spare == block.size))
        whole.append(block.decisions[to_evaluate])
        nodes = block.take(~to_evaluate)
        spare -= int(to_evaluate.sum()) + solver.has_bound * nodes.size
        found = solver.relax(nodes.decisions, best.cutoff, thorough & ~nodes.is_whole)
        nodes, thorough = nodes._replace(relaxed=np.ones(nodes.size, bool)), False
        stack = stack.plus(branched(solver.leader, nodes, found, best.cutoff, poll))
    sets = np.concatenate(whole)
    blocks = np.array_split(sets, len(sets) // TUNING.largest_block + 1)
    objectives = np.concatenate([solver.evaluate_below(block, best.shortlist_cutoff) for block in blocks])
    kept = objectives < np.inf
    evaluated = [
        (built, objective, solver.violation(built))
        for built, objective in zip(sets[kept] == BUILT, objectives[kept], strict=True)
    ]
    return TaskResult(evaluated, stack.held_as(COMPACT), task.evaluations - spare)
