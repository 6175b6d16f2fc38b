"""Share the next work out into errands, and run them side by side.

Nothing here depends on the number of engines, so neither does the search.
"""

from contextlib import suppress
from functools import partial

import numpy as np

from scgray.engine.policy import is_large
from scgray.methods.evaluation import evaluate
from scgray.methods.projects.assessor import solves_in_batches
from scgray.methods.projects.errands import LARGEST_BATCH, Briefing, Errand, Outcome, run_errand
from scgray.methods.projects.ledger import Ledger
from scgray.methods.projects.nodes import Nodes
from scgray.methods.search import Search, Stop
from scgray.model.arrays import Bools, Floats, Ints
from scgray.model.problem import Problem
from scgray.routes.table import RouteTable

_ERRANDS_IN_A_WAVE = 32
# An errand should dwarf a call to a worker, which takes milliseconds, and still be short.
_ERRAND_WORK, _LONGEST_ERRAND = 1e5, 96
_BATCH_POWER = 1.75  # batches gain most on the smallest networks
_EVALUATIONS_PER_NODE = 6
_START_GAP = 1e-5


def evaluation_work(problem: Problem) -> int:
    """A rough measure of what one assignment costs. ILD is far slower than iGP."""
    return (problem.pair_count + 5 * problem.network.link_count) * (1 if problem.has_potential else 50)


def evaluation_errands(problem: Problem, sets: list[Bools]) -> list[Errand]:
    size = max(_errand_length(problem) // 8, 1)
    parts = (tuple(sets[first : first + size]) for first in range(0, len(sets), size))
    return [Errand(len(part), sets=part) for part in parts]


def branching_errands(problem: Problem, nodes: Nodes) -> tuple[list[Errand], Ints]:
    """Errands for the nodes of least bound, and the rows of those nodes. Relatives go together: they share routes."""
    length = branching_length(problem)
    most = _ERRANDS_IN_A_WAVE * np.clip(length // _EVALUATIONS_PER_NODE, 1, LARGEST_BATCH)
    rows = np.sort(np.argsort(nodes.bounds, kind="stable")[:most])
    parts = np.array_split(rows, min(len(rows), _ERRANDS_IN_A_WAVE)) if len(rows) else []
    parts.sort(key=lambda part: nodes.bounds[part].min())
    return [Errand(length, nodes=nodes.take(part)) for part in parts], rows


def branching_length(problem: Problem) -> int:
    return int(_errand_length(problem) ** (_BATCH_POWER if solves_in_batches(problem) else 1))


def run_wave(
    search: Search, ledger: Ledger, errands: list[Errand], gap: float, *, counted: bool = True
) -> list[Outcome]:
    """An outcome for each errand. One that a limit or an interrupt cuts off hands back its nodes."""
    outcomes = [Outcome([], errand.nodes, 0) for errand in errands]
    best = ledger.best.astype(float)

    def keep(index: int, outcome: Outcome) -> None:
        outcomes[index] = outcome
        if counted:
            search.evaluations += outcome.evaluations
            search.announce(best, ledger.best_objective, np.nan)

    # The loop meets the same limit as soon as this step returns.
    with suppress(Stop):
        routes = None if is_large(search.problem) else _routes_at(search, best)
        briefing = Briefing(routes, gap, ledger.best_objective, ledger.cutoff, ledger.shortlist_cutoff)
        affordable = _within(errands, search.evaluations_left)
        search.pool.map(partial(run_errand, briefing), affordable, search.check_clock, keep)
    return outcomes


def _routes_at(search: Search, decision: Floats) -> RouteTable | None:
    search.engine.restore(None)
    if search.problem.has_potential:
        evaluate(search.engine, search.objective, decision, _START_GAP)
    return search.engine.snapshot()


def _errand_length(problem: Problem) -> int:
    return int(np.clip(_ERRAND_WORK / evaluation_work(problem), 1, _LONGEST_ERRAND))


def _within(errands: list[Errand], evaluations: int | None) -> list[Errand]:
    """The first errands, the last of them shortened, that take no more evaluations than this."""
    if evaluations is None:
        return errands
    kept = []
    for errand in errands:
        if (share := min(errand.evaluations, evaluations)) > 0:
            kept.append(Errand(share, errand.sets[:share], errand.nodes))
        evaluations -= share
    return kept
