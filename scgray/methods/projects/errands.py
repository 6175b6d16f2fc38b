"""A short piece of the search, which gives the same result on any engine of a pool.

A large problem's routes are too many to hand round, so there each engine goes on from its own.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scgray.engine.engine import Engine
from scgray.engine.policy import is_large
from scgray.methods.projects.assessor import Assessor
from scgray.methods.projects.nodes import COMPACT, Nodes, branched
from scgray.model.arrays import Bools
from scgray.model.leaders.projects import BUILT
from scgray.routes.table import RouteTable

_BATCHES, LARGEST_BATCH = 8, 256  # in an errand


@dataclass(frozen=True)
class Briefing:
    """What the errands of one wave share."""

    routes: RouteTable | None  # where each starts, whatever its engine did before
    gap: float
    best: float
    cutoff: float  # a node with this bound holds nothing better
    shortlist_cutoff: float  # a set above this is not among the best few


@dataclass(frozen=True)
class Errand:
    evaluations: int  # at most
    sets: tuple[Bools, ...] = ()  # to estimate
    nodes: Nodes | None = None  # to explore


class Outcome(NamedTuple):
    evaluated: list[tuple[Bools, float]]
    open_nodes: Nodes | None
    evaluations: int


def run_errand(briefing: Briefing, engine: Engine, errand: Errand) -> Outcome:
    is_fresh = not is_large(engine.problem)
    if is_fresh:
        engine.restore(briefing.routes)
    assessor = Assessor(engine)
    if errand.nodes:
        engine.keeps_idle_routes = is_fresh
        try:
            return _explore(assessor, briefing, errand)
        finally:
            engine.keeps_idle_routes = False
    objectives = [
        assessor.estimate(built.astype(float), briefing.gap, briefing.best) for built in errand.sets
    ]
    return Outcome(list(zip(errand.sets, objectives, strict=True)), None, len(objectives))


def _explore(assessor: Assessor, briefing: Briefing, errand: Errand) -> Outcome:
    """The errand's own nodes, then depth first. Whole sets come last, since an equilibrium starts best from another."""
    assert errand.nodes is not None
    stack, spare, whole = (
        errand.nodes.held_as(float),
        errand.evaluations,
        [np.empty((0, assessor.leader.size))],
    )
    most = min(max(errand.evaluations // _BATCHES, stack.size), LARGEST_BATCH)
    thorough = True
    while stack.size and spare:
        first = max(stack.size - min(most, spare), 0)
        stack, batch = stack.take(slice(first)), stack.take(slice(first, None))
        # For a whole set, an equilibrium that can stop early is as quick a test as the relaxation.
        to_evaluate = batch.is_whole & (batch.relaxed | assessor.knows_error | (spare == batch.size))
        whole.append(batch.decisions[to_evaluate])
        nodes = batch.take(~to_evaluate)
        spare -= int(to_evaluate.sum()) + assessor.has_bound * nodes.size
        found = assessor.relax(nodes.decisions, briefing.cutoff, thorough & ~nodes.is_whole)
        nodes, thorough = nodes._replace(relaxed=np.ones(nodes.size, bool)), False
        stack = stack.plus(branched(assessor.leader, nodes, found, briefing.cutoff))
    sets = np.concatenate(whole)
    batches = np.array_split(sets, len(sets) // LARGEST_BATCH + 1)
    objectives = np.concatenate(
        [assessor.evaluate_below(batch, briefing.shortlist_cutoff) for batch in batches]
    )
    shortlisted = [
        (built == BUILT, value) for built, value in zip(sets, objectives, strict=True) if value < np.inf
    ]
    return Outcome(shortlisted, stack.held_as(COMPACT), errand.evaluations - spare)
