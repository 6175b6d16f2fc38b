"""Read each period, and join them into one problem as `model.periods` describes."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from scgray.io.findings import Findings
from scgray.model.areas import Area
from scgray.model.demand import Demand, TravellerClass
from scgray.model.errors import InputError
from scgray.model.leaders.base import Leader
from scgray.model.leaders.tolls import Tolls
from scgray.model.network import Network, join
from scgray.model.periods import Period
from scgray.model.problem import Problem
from scgray.scenario.network.zones import with_declared
from scgray.scenario.schema import Scenario

Read = Callable[[Scenario, Findings], Problem | None]


def read_periods(scenario: Scenario, findings: Findings, read: Read) -> Problem | None:
    """`read` gives the problem of a scenario as if it had no periods."""
    shared = read(scenario, findings) if any(keys.demand is None for keys in scenario.periods) else None
    problems = [
        shared if keys.demand is None else _with_own_demand(scenario, index, findings, read)
        for index, keys in enumerate(scenario.periods)
    ]
    found = [problem for problem in problems if problem is not None]
    if findings.errors or len(found) < len(problems):
        return found[0] if found else None
    return _joined(scenario, found)


def _with_own_demand(scenario: Scenario, index: int, findings: Findings, read: Read) -> Problem | None:
    keys, checksums = scenario.periods[index], findings.checksums
    network = scenario.network.model_copy(update={"demand": keys.demand, "matrix": keys.matrix})
    shared = checksums.pop("network.demand", None)
    problem = read(scenario.model_copy(update={"network": network}), findings)
    if "network.demand" in checksums:
        checksums[f"periods[{index + 1}].demand"] = checksums.pop("network.demand")
    if shared is not None:
        checksums["network.demand"] = shared
    return problem


def _joined(scenario: Scenario, problems: Sequence[Problem]) -> Problem:
    periods, first_link, first_node = [], 0, 0
    zones = {name: nodes for problem in problems for name, nodes in problem.network.declared_zones.items()}
    for keys, problem in zip(scenario.periods, problems, strict=True):
        network = replace(problem.network, capacity=problem.network.capacity * keys.capacity_scale)
        network = with_declared(network, zones)
        periods.append(Period(keys.name, keys.weight, network, first_link, first_node))
        first_link, first_node = first_link + network.link_count, first_node + network.node_count
    scales = [keys.weight * keys.demand_scale for keys in scenario.periods]
    by_class = zip(*(problem.classes for problem in problems), strict=True)
    first = problems[0]
    return replace(
        first,
        network=join([weighted(period.network, period.weight) for period in periods]),
        classes=tuple(joined_class(parts, periods, scales) for parts in by_class),
        leader=first.leader and _joined_leader(scenario, problems, periods),
        periods=tuple(periods),
        first_period=first,
    )


def weighted(network: Network, weight: float) -> Network:
    preload = None if network.preload is None else weight * network.preload
    return replace(network, capacity=weight * network.capacity, preload=preload)


def joined_class(
    parts: Sequence[TravellerClass], periods: Sequence[Period], scales: Sequence[float]
) -> TravellerClass:
    first, demands = parts[0], [part.demand for part in parts]
    if len({(part.toll_factor, part.distance_factor) for part in parts}) > 1:
        raise InputError(
            "The periods' demand files declare different toll or distance factors. "
            "Set network.toll_factor and network.distance_factor for all."
        )
    sizes = [len(demand) for demand in demands]
    first_node, scale = np.repeat([period.first_node for period in periods], sizes), np.repeat(scales, sizes)
    slopes = [demand.slope for demand in demands if demand.slope is not None]
    demand = Demand(
        (np.concatenate([demand.origin for demand in demands]) + first_node).astype(np.int32),
        (np.concatenate([demand.destination for demand in demands]) + first_node).astype(np.int32),
        np.concatenate([demand.trips for demand in demands]) * scale,
        np.concatenate(slopes) * scale if slopes else None,
    )
    barred = [part.barred for part in parts if part.barred is not None]
    return replace(first, demand=demand, barred=np.concatenate(barred) if barred else None)


def _joined_leader(scenario: Scenario, problems: Sequence[Problem], periods: Sequence[Period]) -> Leader:
    leader = problems[0].require_leader()
    if isinstance(leader, Tolls) and (leader.period is not None or leader.area is not None):
        return in_own_periods(leader, periods, problems[0].areas)
    joined = leader.over_periods(
        [period.first_link for period in periods],
        [keys.weight * keys.capacity_scale for keys in scenario.periods],
    )
    if leader.continuous:
        return joined
    # Replacements stand behind the generated links, whose number depends on each period's zones.
    links = [
        own.require_leader().link + period.first_link for own, period in zip(problems, periods, strict=True)
    ]
    return replace(joined, link=np.concatenate(links))


def in_own_periods(tolls: Tolls, periods: Sequence[Period], areas: Sequence[Area]) -> Tolls:
    """The candidates on the links of each copy of the network in whose period they apply."""
    named = {area.name: area for area in areas}
    area, charge = (
        np.full(len(tolls.link), "") if own is None else own for own in (tolls.area, tolls.charge)
    )
    parts = []
    for period in periods:
        applies = np.full(len(tolls.link), True) if tolls.period is None else tolls.period == period.name
        own = np.flatnonzero(applies & (charge != "presence"))
        parts.append((own, tolls.link[own] + period.first_link))
        # The links on which trips start differ between periods whose zones do.
        present = np.flatnonzero(applies & (charge == "presence") & (tolls.factors > 0))
        for one in present[~pd.MultiIndex.from_arrays([area[present], tolls.variable[present]]).duplicated()]:
            links, _ = named[area[one]].charged(period.network, "presence")
            parts.append((np.full(len(links), one), links + period.first_link))
    source, link = map(np.concatenate, zip(*parts, strict=True))
    return replace(tolls.of_candidates(source), link=link)
