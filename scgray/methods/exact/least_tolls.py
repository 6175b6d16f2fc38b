"""The least tolls that keep given flows an equilibrium.

With flows fixed, those tolls form a polyhedron: the used routes of a pair cost the same, and no other costs less.
Minimising the money that changes hands, in tolls and in subsidies, is a linear program, whose missing rows are shortest
paths. It is written in changes to the given tolls, so that it is feasible however inexact the equilibrium is.
"""

from typing import NamedTuple

import numpy as np
import scipy.optimize
import scipy.sparse as sparse

from scgray.engine.engine import Engine
from scgray.methods.evaluation import Evaluation
from scgray.model.arrays import Bools, Floats
from scgray.model.leaders.feasible import FeasibleSet
from scgray.model.objective import Objective
from scgray.routes.bundles import Bundles

_MOST_ROUNDS = 40
_UNPAID = 1e-6  # of the largest: the weight of a toll that no one pays, so that it falls too
_NOTHING = 1e-8  # of a trip's cost
_HIGHS_OPTIONS = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}


class Ties(NamedTuple):
    """How to treat routes at the edge of use."""

    used_share: float  # a route with less may lose it
    margin: float  # the part of a trip's cost by which an unused route stays dearer


def least_tolls(
    engine: Engine, objective: Objective, at: Evaluation, feasible: FeasibleSet, held: Bools, ties: Ties
) -> Floats:
    """The engine is at the equilibrium `at`. `held` variables keep their value. Without a solution, all do."""
    costs, trips = objective.costs, engine.problem.trips.sum()
    first_cost = costs.cost(at.flow, objective.controls(at.decision))
    trip_cost = costs.total_travel_time(at.flow, objective.controls(at.decision)) / trips or 1.0
    effect = _time_per_unit(objective, at.flow.shape)
    most_effect = effect.max(axis=0).toarray()
    # A change of 1 adds about a trip's cost to a link.
    unit = trip_cost / np.where(most_effect > 0, most_effect, 1.0)
    effect = effect @ sparse.diags_array(unit / trip_cost)
    revenue = objective.pull_back(objective.controls(at.decision)._replace(toll=at.flow)) * unit
    weight = np.where(at.decision < 0, -1, 1) * (revenue / (revenue.max() or 1.0) + _UNPAID)
    feasible = feasible.with_signs_of(at.decision)
    room = np.where(held, 0.0, (np.array([feasible.lower, feasible.upper]) - at.decision) / unit)
    for _ in range(_MOST_ROUNDS):
        equal, dearer, slack = _route_rows(engine.bundles(), effect, first_cost.ravel() / trip_cost, ties)
        if feasible.budget is not None:
            money = feasible.spending(unit) or 1.0
            dearer = sparse.vstack([dearer, -(feasible.weight * unit / money)[None]])
            slack = np.append(slack, max(feasible.budget - feasible.spending(at.decision), 0.0) / money)
        found = scipy.optimize.linprog(
            weight, -dearer, slack, equal, np.zeros(equal.shape[0]), room.T, options=_HIGHS_OPTIONS
        )
        if not found.success or found.fun > -_UNPAID * _NOTHING:
            break
        tolls, least = at.decision + found.x * unit, feasible.nearest_zero
        tolls = np.where(np.abs(tolls - least) <= _NOTHING * unit, least, tolls)
        tolls = feasible.project(np.where(held, at.decision, tolls), unit**2)
        known = engine.route_count()
        engine.search(at.flow, costs.cost(at.flow, objective.controls(tolls)), _NOTHING)
        engine.renew_routes(-1.0, 0.0)  # keeps the unused ones too
        if engine.route_count() == known:
            return tolls
    return at.decision


def _time_per_unit(objective: Objective, shape: tuple[int, ...]) -> sparse.csr_array:
    """[class × link count + link, variable] the cost that a unit of the variable adds."""
    leader, (classes, links) = objective.leader, shape
    payer, candidate = np.nonzero(objective.payers)
    time = (leader.part_paid(classes) * leader.factors / objective.costs.value_of_time)[payer, candidate]
    cells = payer * links + leader.link[candidate], leader.variable[candidate]
    return sparse.csr_array((time, cells), shape=(classes * links, leader.size))


def _route_rows(
    bundles: Bundles, effect: sparse.csr_array, link_cost: Floats, ties: Ties
) -> tuple[sparse.csr_array, sparse.csr_array, Floats]:
    """Against each bundle's main segment: equal·change = 0 for the used ones, dearer·change ≥ −slack for others."""
    segments = sparse.csr_array(
        (np.ones(len(bundles.entry_link)), bundles.entry_link, bundles.entry_start),
        shape=(len(bundles.share), len(link_cost)),
    )
    bundle = bundles.segment_bundle()
    main = np.lexsort((-bundles.share, bundle))[bundles.segment_start[:-1]][bundle]
    tolled, cost = segments @ effect, segments @ link_cost
    rows, slack = tolled - tolled[main], (cost - cost[main] - ties.margin).clip(min=0)
    used = bundles.share > ties.used_share
    # Most rows are empty or repeat another. A random sum names each, and the tightest of a name is kept.
    name = (rows @ np.random.default_rng(0).uniform(1, 2, rows.shape[1])).round(11)
    order = np.lexsort((slack, ~used))
    kept = order[np.unique(name[order], return_index=True)[1]]
    kept = kept[name[kept] != 0]
    unused = kept[~used[kept]]
    return rows[kept[used[kept]]], rows[unused], slack[unused]
