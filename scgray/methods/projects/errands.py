"""A short piece of the search, which gives the same result on any engine of a pool."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scgray.engine.engine import Engine
from scgray.methods.projects.assessor import Assessor
from scgray.model.arrays import Bools, Floats
from scgray.model.leaders.projects import BUILT, DROPPED, UNDECIDED, Projects
from scgray.routes.table import RouteTable


class Node(NamedTuple):
    """All the sets that complete a partial decision. None has an objective below the bound."""

    decision: Floats  # [project] narrowed by the rules
    bound: float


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
    nodes: tuple[Node, ...] = ()  # to explore


class Outcome(NamedTuple):
    priced: list[tuple[Bools, float]]
    open_nodes: list[Node]
    evaluations: int


def run_errand(briefing: Briefing, engine: Engine, errand: Errand) -> Outcome:
    engine.restore(briefing.routes)
    assessor = Assessor(engine)
    if errand.nodes:
        engine.keeps_idle_routes = True
        try:
            return _explore(assessor, briefing, errand)
        finally:
            engine.keeps_idle_routes = False
    objectives = [
        assessor.estimate(built.astype(float), briefing.gap, briefing.best) for built in errand.sets
    ]
    return Outcome(list(zip(errand.sets, objectives, strict=True)), [], len(objectives))


def _explore(assessor: Assessor, briefing: Briefing, errand: Errand) -> Outcome:
    """Depth first. Whole sets are priced last, since an equilibrium starts best from another."""
    whole: list[Floats] = []
    left_open: list[Node] = []
    spare = errand.evaluations
    for first in errand.nodes:
        # With each node goes the flow of its relaxation, where that is its parent's.
        stack: list[tuple[Node, Floats | None]] = [(first, None)]
        while stack:
            node, flow = stack.pop()
            decision, bound = node
            is_whole = not (decision == UNDECIDED).any()
            if not spare and (is_whole or flow is None):
                left_open.append(node)
                continue
            # For a whole set, an equilibrium that can stop early is as quick a test as the relaxation.
            if flow is None and not (is_whole and (assessor.knows_error or spare == 1)):
                own_bound, flow = assessor.relax(decision, briefing.cutoff, node is first and not is_whole)
                bound, spare = max(bound, own_bound), spare - assessor.has_bound
            if bound >= briefing.cutoff:
                continue
            if is_whole:
                whole.append(decision)
                spare -= 1
                continue
            assert flow is not None
            stack += [
                (Node(child, bound), flow if _relaxes_alike(assessor.leader, decision, child) else None)
                for child in _children(assessor.leader, decision, flow)
            ]
    priced = [(built == BUILT, assessor.price_below(built, briefing.shortlist_cutoff)) for built in whole]
    shortlisted = [(built, objective) for built, objective in priced if objective < np.inf]
    return Outcome(shortlisted, left_open, errand.evaluations - spare)


def _children(leader: Projects, decision: Floats, flow: Floats) -> list[Floats]:
    """Decide the project with the most flow × cost: dropping it hurts, and building it crowds others out."""
    use = np.zeros(leader.size)
    np.maximum.at(use, leader.variable, flow[leader.link])
    weight = leader.cost + (0.2 * leader.cost.mean() or 1.0)
    project = np.where(decision == UNDECIDED, use * weight, -1).argmax()
    chosen = np.arange(leader.size) == project
    children = (leader.narrowed(np.where(chosen, choice, decision)) for choice in (DROPPED, BUILT))
    return [child for child in children if child is not None]


def _relaxes_alike(leader: Projects, parent: Floats, child: Floats) -> bool:
    """Whether all that the child decides is what the relaxation assumed: links supplied, and none removed."""
    decided, effects = (parent != child)[leader.variable], leader.effects
    built = child[leader.variable] == BUILT
    as_assumed = np.where(
        built,
        ~effects.removes & ~(effects.capacity_factor < 1) & np.isnan(effects.free_flow_time),
        effects.removes,
    )
    return bool(as_assumed[decided].all())
