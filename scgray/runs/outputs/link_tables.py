"""flows.csv, and the tables from which reports draw the network."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from scgray.io.shapes import as_text
from scgray.model.arrays import Bools, Floats, Ints
from scgray.model.costs import LinkCosts, base_controls
from scgray.model.errors import InputError
from scgray.model.idle_zones import idle_zone_of_nodes
from scgray.model.objective import controls_of
from scgray.model.periods import Period
from scgray.model.problem import Problem, cordon_of, has_cordon, projects_of
from scgray.model.stand_ins import stand_ins
from scgray.scenario.leader.decision_table import link_columns
from scgray.scenario.network.plausibility import placeholder_capacity

_ROUNDING = 1e-9  # of all trips


@dataclass(frozen=True, eq=False)
class _Loaded:
    """The links under a decision, without the periods' weights. One that does not exist has a time of NaN."""

    flow: Floats  # [class, link]
    volume: Floats
    time: Floats
    capacity: Floats
    free_flow_time: Floats
    congestible: Bools

    @classmethod
    def of(cls, problem: Problem, decision: Floats | None, flow: Floats) -> "_Loaded":
        network, periods = problem.network, problem.every_period
        costs, controls = LinkCosts.of(problem), controls_of(problem, decision)
        source = stand_ins(problem, decision)
        _refuse_trips_on_absent_links(problem, flow, source)
        weight = np.repeat(
            [period.weight for period in periods], [period.network.link_count for period in periods]
        )
        capacity = network.capacity + (controls.capacity - base_controls(problem).capacity)

        def shown(values: Floats, absent: Floats | float) -> Floats:
            return np.where(source >= 0, values[..., source], absent)

        return cls(
            shown(flow, 0.0) / weight,
            shown(costs.volume(flow) + (0.0 if network.preload is None else network.preload), 0.0) / weight,
            shown(costs.time(flow, controls), np.nan),
            shown(capacity, network.capacity) / weight,
            shown(controls.free_flow_time, network.free_flow_time),
            np.where(source >= 0, network.congestible[source], network.congestible),
        )


def _refuse_trips_on_absent_links(problem: Problem, flow: Floats, present: Ints) -> None:
    if np.delete(flow, present[present >= 0], axis=1).sum() > _ROUNDING * problem.trips.sum():
        raise InputError(
            f"{problem.name}: some roads take over a billion times their free-flow time, too long to tell them "
            "from those that are closed or unbuilt. Check the units of demand and capacity."
        )


def link_tables(
    problem: Problem, decision: Floats | None, flow: Floats, baseline_flow: Floats | None
) -> dict[str, pd.DataFrame]:
    after = _Loaded.of(problem, decision, flow)
    before = None if baseline_flow is None else _Loaded.of(problem, None, baseline_flow)
    by_period = [
        {
            "flows": _flows(problem, period, after),
            "map_links": _map_links(problem, period, decision, after, before),
            "map_nodes": _map_nodes(problem, period),
        }
        for period in problem.every_period
    ]
    joined = {name: pd.concat([own[name] for own in by_period], ignore_index=True) for name in by_period[0]}
    if has_cordon(problem) and decision is not None:
        joined["cordon_nodes"] = pd.DataFrame(
            {"node": problem.network.node_ids[cordon_of(problem).nodes_inside(decision)]}
        )
    return joined | _area_tables(problem)


def _area_tables(problem: Problem) -> dict[str, pd.DataFrame]:
    nodes = [(area.name, node) for area in problem.areas for node in problem.network.node_ids[area.nodes]]
    rings = [(area.name, as_text(ring)) for area in problem.areas for ring in area.rings]
    tables = {
        "area_nodes": pd.DataFrame(nodes, columns=["area", "node"]),
        "map_areas": pd.DataFrame(rings, columns=["area", "geometry"]),
    }
    return {name: table for name, table in tables.items() if len(table)}


def capacity_scale(problem: Problem) -> float:
    return problem.tables.get("network", {}).get("capacity_scale", 1.0)


def _flows(problem: Problem, period: Period, after: _Loaded) -> pd.DataFrame:
    links = _links_of(period)[period.network.listed_links]
    columns = {**link_columns(problem, links), "flow": after.flow.sum(0)[links], "time": after.time[links]}
    if len(problem.classes) > 1:
        columns |= {f"flow_{c.name}": own[links] for c, own in zip(problem.classes, after.flow, strict=True)}
    return pd.DataFrame(columns | period.label())


def _map_links(
    problem: Problem, period: Period, decision: Floats | None, after: _Loaded, before: _Loaded | None
) -> pd.DataFrame:
    """What reports need beyond flows.csv: its rows in the same order, then any generated links."""
    network, links = period.network, _links_of(period)
    unscaled = problem.first_period.network if problem.first_period else network
    placeholder = placeholder_capacity(unscaled, capacity_scale(problem))[network.listed_links]
    columns: dict[str, Any] = {
        **link_columns(problem, links),
        "generated": np.arange(network.link_count) >= network.listed_links.stop,
        "congestible": after.congestible[links],
        "placeholder": np.pad(placeholder, (0, network.generated_links)),
        "capacity": after.capacity[links],
        "free_flow_time": after.free_flow_time[links],
        "volume": after.volume[links],
    }
    if before is not None:
        columns |= {
            "baseline_flow": before.flow.sum(0)[links],
            "baseline_volume": before.volume[links],
            "baseline_capacity": before.capacity[links],
            "baseline_time": before.time[links],
        }
        if (before.congestible != after.congestible).any():
            columns["baseline_congestible"] = before.congestible[links]
    if problem.leader and not problem.leader.continuous:
        columns["exists"] = ~np.isnan(after.time[links])
        if decision is not None:  # its table names no links
            built = np.full(problem.network.link_count, np.nan)
            np.fmax.at(built, problem.leader.link, decision[problem.leader.variable])
            columns["decision"] = built[links]
            columns["projects"] = projects_of(problem).captions(decision, problem.network.link_count)[links]
    if problem.leader and problem.leader.groups:
        columns["group"] = [problem.leader.groups.get(link, "") for link in range(network.link_count)]
    if network.junction is not None:  # the parts of a split junction share its id
        columns |= {"tail_node": network.tail, "head_node": network.head}
    if network.shape is not None:
        columns["geometry"] = ["" if points is None else as_text(points) for points in network.shape]
    return pd.DataFrame(columns | period.label())


def _map_nodes(problem: Problem, period: Period) -> pd.DataFrame:
    network = period.network
    xy = np.full((network.node_count, 2), np.nan) if network.coordinates is None else network.coordinates
    zone = np.full(network.node_count, "", object)
    zone[network.zone_nodes] = network.zone_ids
    columns = {
        "node": network.node_ids,
        "x": xy[:, 0],
        "y": xy[:, 1],
        "zone": zone,
        "through": network.through,
    }
    if any(own.network.idle_zones for own in problem.every_period):
        columns["idle_zone"] = idle_zone_of_nodes(network)
    return pd.DataFrame(columns | period.label())


def _links_of(period: Period) -> Ints:
    return period.first_link + np.arange(period.network.link_count)
