"""Round amounts: a diving heuristic from the best continuous decision, then local search on the lattice of steps."""

from itertools import combinations

import numpy as np

from scgray.engine.follower import follower_of
from scgray.methods.evaluation import true_gradient
from scgray.methods.exact.adjoint import polish
from scgray.methods.search import Search
from scgray.model.arrays import Floats
from scgray.model.leaders.feasible import FeasibleSet

# As set on `benchmarks.schemes`.
_DIVE_EVALS, _DIVE_NOISE = 12, 0.15  # after each block is fixed; of a step, so that attempts differ
_MOST_SINGLE_MOVES, _MOST_PAIRS = 60, 40  # in a sweep


def round_off(search: Search, stepped: FeasibleSet, gap: float | None) -> None:
    """From the best decision of a search that ignored the steps, to one that keeps them."""
    relaxed, decision, is_precise = search.feasible, search.best, follower_of(search.problem).is_precise
    assert stepped.step is not None
    is_open, random = stepped.step > 0, search.random(1)
    held = relaxed.only(decision != 0) if relaxed.limited else relaxed
    while is_precise and not stepped.admits(decision):
        # Fix the half that is nearest to a step, and let the others make up for it.
        nearest = stepped.rounded(
            decision + _DIVE_NOISE * stepped.step * random.normal(size=len(decision)) * (decision != 0)
        )
        distance = np.abs(nearest - decision)[is_open] / stepped.step[is_open]
        fixed = np.flatnonzero(is_open)[distance <= np.median(distance)]
        is_open[fixed] = False
        search.feasible = held = held.fixing(fixed, nearest[fixed])
        decision = held.project(decision)
        if (held.upper > held.lower).any():
            search.best_objective = np.inf
            polish(search, decision, gap, 1e-3, first_move=0.02, most_evals=_DIVE_EVALS)
            decision = search.best
    search.feasible, search.best_objective = stepped, np.inf
    search.visit(stepped.rounded(decision), gap)
    while _sweep(search, gap):
        pass
    if is_precise and not stepped.step.all():
        fixed = np.flatnonzero(stepped.step)
        search.feasible = stepped.fixing(fixed, search.best[fixed])
        polish(search, search.best, gap, 1e-5, first_move=0.02, most_evals=60)


def _sweep(search: Search, gap: float | None) -> bool:
    """Try single steps, steepest first, and then the pairs of those that did least harm. Gives whether any helped."""
    feasible, found = search.feasible, search.visit(search.best, gap)
    assert feasible.step is not None
    step, before = feasible.step, search.best_objective

    def value_after(*moves: tuple[int, int]) -> float:
        decision: Floats = search.best.copy()
        for variable, way in moves:
            decision[variable] += way * step[variable]
        if np.abs(feasible.project(decision) - decision).max() > 1e-9 * step.max():
            return np.inf
        moved = search.visit(feasible.rounded(decision), gap)
        at = search.objective.situation(moved.traffic, decision)
        return moved.objective + (search.lagrangian.value(at) if search.lagrangian else 0.0)

    is_full = np.count_nonzero(search.best) >= (feasible.max_links or np.inf)
    moves = [
        (int(at), way) for at in np.flatnonzero(step * (search.best if is_full else 1)) for way in (-1, 1)
    ]
    moves = [
        (at, way) for at, way in moves if search.best[at] != (feasible.lower, feasible.upper)[way > 0][at]
    ]
    if len(moves) > _MOST_SINGLE_MOVES:
        slope = true_gradient(search.engine, search.objective, found, 1e-4) * step
        moves = sorted(moves, key=lambda move: slope[move[0]] * move[1])[:_MOST_SINGLE_MOVES]
    values = {move: value_after(move) for move in moves}
    if search.best_objective >= before - found.error:
        # A step that the budget bars may fit beside another.
        values = {move: value if value < np.inf else found.objective for move, value in values.items()}
        pairs = [pair for pair in combinations(values, 2) if pair[0][0] != pair[1][0]]
        for pair in sorted(pairs, key=lambda pair: values[pair[0]] + values[pair[1]])[:_MOST_PAIRS]:
            value_after(*pair)
    return search.best_objective < before - found.error
