"""Direct search: a grid over a few variables, refined round its best cells."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import ClassVar

import numpy as np

from scgray.engine.engine import Engine
from scgray.methods.baselines.black_box import BLOCK, BlackBox, Evaluator, counted
from scgray.methods.baselines.box import BoxFindings, search_box
from scgray.methods.method import State
from scgray.methods.search import Search
from scgray.model.arrays import Floats
from scgray.model.objective import Objective
from scgray.model.problem import Problem

MOST_VARIABLES = 5
_FIRST_POINTS, _MOST_CELLS = 5000, 64  # of the first grid, in all and along an axis
_KEPT = 5  # points to refine round
_BLOCKS_PER_ROUND = 2  # for each engine


@dataclass(frozen=True, kw_only=True)
class GridState(State):
    """Points [point, free variable] are in the unit cube. Spacings are powers of 2, so their sums are exact."""

    evaluator: str
    points: Floats  # those evaluated, then those waiting
    objectives: Floats  # [point evaluated]
    spacing: float


@dataclass(frozen=True, kw_only=True)
class Grid(BlackBox[GridState]):
    """Minimises l(x*(z); z) over a box by direct search, as the paper does on Hearn's network.

    The first grid has up to 5,000 points, or half of `max_evals`. Then the neighbours of the five best points
    are evaluated, and the spacing halves whenever none of them is new. A point beyond the budget stands for
    its projection. The method stops when that happens at a spacing of at most `tolerance` of the box's side.
    """

    name: ClassVar = "grid"
    state_type: ClassVar = GridState
    default_max_evals: ClassVar = 50_000
    uses_start: ClassVar = False

    tolerance: float = 1e-4

    def size_obstacle(self, problem: Problem) -> str | None:
        feasible = problem.require_leader().feasible
        if (free := int((feasible.upper > feasible.lower).sum())) > MOST_VARIABLES:
            return f"takes up to {MOST_VARIABLES} variables, not {free:,}"
        return None

    def start(self, search: Search, decision: Floats) -> GridState:
        assert search.evaluations_left is not None
        lower = search.feasible.lower
        axes, cells = int(search_box(search, lower).free.sum()), _MOST_CELLS
        while cells > 1 and (cells + 1) ** axes > min(_FIRST_POINTS, search.evaluations_left / 2):
            cells //= 2
        points = np.array(list(product(range(cells + 1), repeat=axes))) / cells
        return GridState(
            decision=lower,
            evaluator=self.chosen_evaluator(search),
            points=points,
            objectives=np.empty(0),
            spacing=1 / cells,
        )

    def step(self, search: Search, state: GridState) -> GridState:
        """One round of waiting points. Each block of them is an iteration, with the best so far."""
        assert search.limits.max_iter is not None
        box = search_box(search, search.feasible.lower)
        most_blocks = min(_BLOCKS_PER_ROUND * len(search.pool), search.limits.max_iter - search.iterations)
        waiting = state.points[len(state.objectives) :][: most_blocks * BLOCK][: search.evaluations_left]
        decisions = [box.feasible_decision(point, search.feasible) for point in waiting]
        blocks = [decisions[first : first + BLOCK] for first in range(0, len(decisions), BLOCK)]
        task = partial(_evaluate_block, evaluator=self.evaluator_named(state.evaluator))
        for rows in search.pool.map(task, blocks, search.check_clock):
            state = replace(counted(search, state, rows), objectives=np.append(state.objectives, rows[:, 0]))
        return state if len(state.objectives) < len(state.points) else self._refined(state)

    def findings(self, search: Search, state: GridState) -> BoxFindings:
        box = search_box(search, search.feasible.lower).checked(state.decision, self.name)
        return BoxFindings(box=box, evaluator=state.evaluator, spacing=state.spacing)

    def _refined(self, state: GridState) -> GridState:
        """The state with new points waiting, or finished."""
        axes, spacing = state.points.shape[1], state.spacing
        # A wider stencil has more directions in which to follow a kink, but is too dear in many dimensions.
        reach = 2 if axes <= 3 else 1
        stencil = np.array(list(product(range(-reach, reach + 1), repeat=axes)))
        centres = state.points[np.argsort(state.objectives, kind="stable")[:_KEPT]]
        seen = set(map(tuple, state.points.tolist()))
        while True:
            around = np.concatenate([centre + spacing * stencil for centre in centres]).clip(0, 1)
            if new := sorted(set(map(tuple, around.tolist())) - seen):
                return replace(state, points=np.vstack([state.points, new]), spacing=spacing)
            if spacing <= self.tolerance:
                return replace(state, spacing=spacing, finished="No neighbour on the finest grid is better.")
            spacing /= 2


def _evaluate_block(engine: Engine, decisions: list[Floats], evaluator: Evaluator) -> Floats:
    engine.restore(None)
    return evaluator(engine, Objective(engine.problem), decisions)
