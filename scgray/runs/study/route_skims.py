"""Skims of what drivers meet between each two zones, on the routes that they take."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from scgray.engine.engine import Engine
from scgray.engine.proportional import cheapest_means
from scgray.engine.usage import Routing
from scgray.io import limits
from scgray.io.tables.ids import positions, sorted_distinct
from scgray.model.arrays import Bools, Floats, Ints, Labels
from scgray.model.demand import Demand
from scgray.model.errors import InputError
from scgray.model.idle_zones import idle_zone_of_nodes, with_idle_zones
from scgray.model.objective import controls_of
from scgray.model.periods import Period
from scgray.model.problem import Problem
from scgray.model.stand_ins import stand_ins
from scgray.routes.graph import has_route
from scgray.runs.study.pairs import pair_columns, pair_weight

# Of the mean trips. A gap is too coarse to keep the routes of a lighter pair up to date.
_FEW_TRIPS = 1e-4
_ROUNDING = 1e-9


def every_zone(problem: Problem) -> Labels:
    """Those that any period's demand names, and those that the network's files declare."""
    network = problem.every_period[0].network
    return sorted_distinct([*network.zone_ids, *network.declared_zones])


def route_skims(engine: Engine, decision: Floats | None, routing: Routing) -> pd.DataFrame:
    """The engine is at that equilibrium. A row per period, class and pair of zones with a route.

    A pair with trips gets the mean over its routes, since equally dear routes differ in time and toll. Any
    other gets the plain mean over its cheapest.
    """
    problem, controls = engine.problem, controls_of(engine.problem, decision)
    zones, flow, trips = every_zone(problem), routing.flow, routing.split.trips
    if len(problem.classes) * len(problem.every_period) * len(zones) ** 2 > limits.OD_PAIRS:
        raise InputError(f"The zones make more than {limits.OD_PAIRS:,} pairs, too many to skim.")
    cost = engine.costs.cost(flow, controls)
    measures = {
        "time": engine.costs.time(flow, controls),
        "distance": problem.network.length,
        "toll": controls.toll,
    }
    if problem.network.toll.any():
        measures["existing_toll"] = problem.network.toll
    measures = {name: values + 0 * cost for name, values in measures.items()} | {"cost": cost}

    taken = _table(problem, measures, routing.means(list(measures.values())), trips / pair_weight(problem))
    stale = trips <= _FEW_TRIPS * problem.trips.mean()
    if stale.any():
        stale &= (trips == 0) | (taken["cost"].to_numpy() > engine.shortest_cost(cost) * (1 + _ROUNDING))
    absent = ~np.isin(np.arange(problem.network.link_count), stand_ins(problem, decision))
    tables = [_cheapest(problem, period, ~stale, absent, measures) for period in problem.every_period]
    joined = pd.concat([taken, *(table for table in tables if table is not None)], ignore_index=True)

    keys = []
    for end in ("destination", "origin"):
        codes, names = pd.factorize(joined[end])
        keys.append(positions(names, zones)[codes])
        joined[end] = zones[keys[-1]]  # the periods' files may spell a zone differently
    keys += [pd.factorize(joined[name])[0] for name in ("class", "period") if name in joined]
    order = np.lexsort(keys)
    # The row of a stale pair is followed by that of its cheapest route, which takes over its trips.
    replaced = np.flatnonzero(np.isin(order, np.flatnonzero(stale)))
    joined.loc[order[replaced + 1], "trips"] = joined["trips"].to_numpy()[order[replaced]]
    return joined.iloc[np.delete(order, replaced)].reset_index(drop=True)


def _table(
    problem: Problem, names: Iterable[str], means: Iterable[Floats], trips: Floats | float
) -> pd.DataFrame:
    columns = dict(zip(names, means, strict=True))
    return pd.DataFrame(pair_columns(problem, slice(None)) | {"trips": trips} | columns)


def _cheapest(
    problem: Problem, period: Period, known: Bools, absent: Bools, measures: Mapping[str, Floats]
) -> pd.DataFrame | None:
    """The period's pairs of zones that have a route and are not among the problem's `known` pairs."""
    network, source = with_idle_zones(period.network, idle_zone_of_nodes(period.network))
    source, nodes = source + period.first_link, np.sort(network.zone_nodes)

    def codes(origin: Ints, destination: Ints) -> Ints:
        return origin.astype(np.int64) * network.node_count + destination

    every = codes(nodes[:, None], nodes)[nodes[:, None] != nodes]
    pairs = codes(*(end - period.first_node for end in problem.pair_ends))
    known = known & (problem.pair_period == problem.every_period.index(period) if problem.periods else True)
    classes = []
    for index, travellers in enumerate(problem.classes):
        lacking = every[~np.isin(every, pairs[known & (problem.pair_class == index)])]
        origin, destination = (end.astype(np.int32) for end in np.divmod(lacking, network.node_count))
        barred = (absent if travellers.barred is None else absent | travellers.barred)[source]
        demand = Demand(origin, destination, np.ones(len(origin))).select(
            has_route(network, barred, origin, destination)
        )
        classes.append(replace(travellers, demand=demand, barred=barred))
    rest = Problem(problem.name, network, tuple(classes))
    if not rest.pair_count:
        return None
    own = [values[:, source] for values in measures.values()]
    means = cheapest_means(rest, measures["cost"][:, source], own)
    return _table(rest, measures, means, 0.0).assign(**period.label())
