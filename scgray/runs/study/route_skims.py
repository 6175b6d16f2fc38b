"""Skims of what drivers meet between each two zones, on the routes that they take."""

from dataclasses import replace

import numpy as np
import pandas as pd

from scgray.engine.engine import Engine
from scgray.io import limits
from scgray.model.arrays import Floats, Ints
from scgray.model.demand import Demand
from scgray.model.errors import InputError
from scgray.model.objective import controls_of
from scgray.model.problem import Problem
from scgray.routes.graph import has_route
from scgray.runs.study.pairs import pair_columns, pair_weight


def route_skims(engine: Engine, decision: Floats | None, flow: Floats) -> pd.DataFrame:
    """The engine is at the equilibrium `flow`. A row per period, class and pair of zones with a route.

    A pair with trips gets the mean over its routes, since equally dear routes differ in time and toll. Any
    other gets its cheapest route.
    """
    problem, controls = engine.problem, controls_of(engine.problem, decision)
    cost = engine.costs.cost(flow, controls)
    measures = {
        "time": engine.costs.time(flow, controls),
        "distance": problem.network.length,
        "toll": controls.toll,
    }
    if problem.network.toll.any():
        measures["existing_toll"] = problem.network.toll
    measures["cost"] = cost

    def table(on: Engine, trips: Floats | float) -> pd.DataFrame:
        means = {name: on.mean_cost(values + 0 * cost) for name, values in measures.items()}
        return pd.DataFrame(pair_columns(on.problem, slice(None)) | {"trips": trips} | means)

    tables = [
        table(engine, (engine.elastic.trips if engine.elastic else problem.trips) / pair_weight(problem))
    ]
    if (rest := _pairs_without_trips(problem, decision)).pair_count:
        others = Engine(rest)
        others.ensure_routes(cost)
        tables.append(table(others, 0.0))
    joined = pd.concat(tables, ignore_index=True)
    zones = pd.Index(pd.unique(problem.network.zone_ids))
    keys = [zones.get_indexer(joined[end]) for end in ("destination", "origin")]
    keys += [pd.factorize(joined[name])[0] for name in ("class", "period") if name in joined]
    return joined.iloc[np.lexsort(keys)].reset_index(drop=True)


def _pairs_without_trips(problem: Problem, decision: Floats | None) -> Problem:
    network, leader = problem.network, problem.leader
    size = len(problem.classes) * sum(len(period.network.zone_ids) ** 2 for period in problem.every_period)
    if size > limits.OD_PAIRS:
        raise InputError(f"The zones make more than {limits.OD_PAIRS:,} pairs, too many to skim.")
    absent = np.zeros(network.link_count, bool)
    if leader:
        shown = leader.stand_ins(np.zeros(leader.size) if decision is None else decision, network.link_count)
        absent = ~np.isin(np.arange(network.link_count), shown)

    def codes(origin: Ints, destination: Ints) -> Ints:
        return origin.astype(np.int64) * network.node_count + destination

    zones = [np.sort(period.network.zone_nodes) + period.first_node for period in problem.every_period]
    every = np.concatenate([codes(nodes[:, None], nodes)[nodes[:, None] != nodes] for nodes in zones])
    classes = []
    for travellers in problem.classes:
        lacking = every[~np.isin(every, codes(travellers.demand.origin, travellers.demand.destination))]
        origin, destination = (end.astype(np.int32) for end in np.divmod(lacking, network.node_count))
        barred = absent if travellers.barred is None else absent | travellers.barred
        demand = Demand(origin, destination, np.ones(len(origin))).select(
            has_route(network, barred, origin, destination)
        )
        classes.append(replace(travellers, demand=demand, barred=barred))
    return replace(problem, classes=tuple(classes), leader=None, demand_curve=None)
