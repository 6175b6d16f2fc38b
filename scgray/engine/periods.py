"""One period of a problem on an engine of its own, so that a pool can solve periods side by side."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from scgray.engine.engine import Engine, Equilibrium
from scgray.model.arrays import Floats
from scgray.model.controls import Controls
from scgray.model.problem import Problem
from scgray.model.traffic import Traffic

Solver = Callable[[Engine, Controls, float], Equilibrium]
WithTrips = tuple[Equilibrium, Floats]  # [pair] those made


def can_split(problem: Problem) -> bool:
    """A period alone has no leader, to tell which projects are unbuilt before or what a system optimum counts."""
    curve, leader = problem.demand_curve, problem.leader
    if leader and leader.distance_cost is not None and not curve:
        return False
    return len(problem.periods) > 1 and not (
        curve and (curve.couples_pairs or (leader and not leader.continuous))
    )


def solve_period(engine: Engine, index: int, *, solver: Solver, controls: Controls, gap: float) -> WithTrips:
    """From a cold start, so that the answer does not depend on which engine was free."""
    problem = _period_alone(engine.problem, index)
    own, links = Engine(problem), engine.problem.periods[index].links
    own.on_round = engine.on_round
    found = solver(own, Controls(*(np.ascontiguousarray(part[..., links]) for part in controls)), gap)
    return found, own.elastic.trips if own.elastic else problem.trips


def join_periods(problem: Problem, parts: Sequence[WithTrips]) -> WithTrips:
    """The gap is that of the worst period."""
    traffics, gaps, rounds = zip(*(found for found, _ in parts), strict=True)
    trips = np.empty(problem.pair_count)
    for index, (_, own) in enumerate(parts):
        trips[problem.pair_period == index] = own
    traffic = Traffic(*(np.concatenate(part, axis=1) for part in zip(*traffics, strict=True)))
    return Equilibrium(traffic, max(gaps), max(rounds)), trips


@lru_cache(maxsize=8)
def _period_alone(problem: Problem, index: int) -> Problem:
    """It keeps its weight, and the nodes of the others."""
    links, own = problem.periods[index].links, problem.pair_period == index
    classes = tuple(
        replace(
            travellers,
            demand=travellers.demand.select(own[problem.pair_class == at]),
            barred=None if travellers.barred is None else travellers.barred[links],
        )
        for at, travellers in enumerate(problem.classes)
    )
    return replace(
        problem,
        network=problem.network.select_links(links),
        classes=classes,
        leader=None,
        periods=(),
        first_period=None,
        demand_curve=problem.demand_curve and problem.demand_curve.of_pairs(own),
    )
