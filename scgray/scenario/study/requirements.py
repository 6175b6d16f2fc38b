"""Turn [[requirements]] into measures and their limits, on the whole problem with its periods."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from scgray.io.tables.columns import BARRED
from scgray.io.tables.ids import MISSING, labels, positions
from scgray.io.tables.reader import read_table
from scgray.io.tables.sources import Reading, open_document
from scgray.model.areas import Area
from scgray.model.arrays import Bools, Floats
from scgray.model.connectors import road_links
from scgray.model.costs import LinkCosts
from scgray.model.errors import InputError
from scgray.model.leaders.tolls import Tolls
from scgray.model.money import existing_tolls, network_tolls, shared_toll_weight
from scgray.model.network import Network
from scgray.model.problem import Problem, has_projects, projects_of
from scgray.model.terms import measures
from scgray.model.terms.measures import Measure, Scope
from scgray.model.terms.requirement import Requirement
from scgray.model.wording import listed, quoted
from scgray.scenario.keys.requirement import ON_EACH_LINK, RequirementKeys
from scgray.scenario.keys.types import Location
from scgray.scenario.network.attributes.units import SECONDS, SIZES
from scgray.scenario.network.link_references import find_links
from scgray.scenario.schema import Scenario

Describe = Callable[[Location, str], str]


class _Unusable(Exception):
    """With the key at fault, and the cause."""


def with_requirements(scenario: Scenario, problem: Problem, reading: Reading, describe: Describe) -> Problem:
    def read(index: int, keys: RequirementKeys) -> list[Requirement]:
        try:
            return list(_read(keys, f"requirements[{index + 1}].links", scenario, problem, reading))
        except _Unusable as fault:
            raise InputError(describe(("requirements", index, fault.args[0]), fault.args[1])) from None

    requirements: list[Requirement] = []
    for index, keys in enumerate(scenario.requirements):
        for one in reading.findings.attempt(read, index, keys) or ():
            names = (one.name if turn == 1 else f"{one.name} ({turn})" for turn in count(1))
            taken = {other.name for other in requirements}
            requirements.append(one._replace(name=next(name for name in names if name not in taken)))
    return replace(problem, requirements=tuple(requirements))


def _read(
    keys: RequirementKeys, key: str, scenario: Scenario, problem: Problem, reading: Reading
) -> Iterator[Requirement]:
    network, periods = problem.network, problem.every_period
    classes = _chosen("class", keys.traveller_class, [travellers.name for travellers in problem.classes])
    in_period = _chosen("period", keys.period, [period.name for period in problem.periods])
    on_each = keys.measure in ON_EACH_LINK
    # A total weighs the periods. One period's figures, and a link's, are its own.
    weights = np.array([period.weight for period in periods])
    per_period = in_period / (weights if on_each or keys.period else 1.0)
    sizes = [period.network.link_count for period in periods]
    period_of = np.repeat(np.arange(len(periods)), sizes)
    road = np.arange(network.link_count)  # a project's replacement counts as the link that it replaces
    if has_projects(problem):
        road[projects_of(problem).link] = projects_of(problem).effects.original
    counts = np.concatenate([_roads(keys, key, problem, at, reading) for at in range(len(periods))])
    link = np.flatnonzero(counts[road] & in_period[period_of])
    link = link[np.argsort(road[link], kind="stable")]
    if not len(link):
        raise _Unusable("measure", f"is {quoted(keys.measure)}, but there is no road on which to measure it.")
    roads, row = np.unique(road[link] * on_each, return_inverse=True)
    scope = Scope(link, row, per_period[period_of[link]], classes[:, None].astype(np.float64), per_period)
    measure = _measure(keys, scope, scenario, problem)
    places = labels(
        f"link {network.link_ids[at]} from {network.node_ids[network.ends[0][at]]} to "
        f"{network.node_ids[network.ends[1][at]]}{f' in {periods[period_of[at]].name}' if problem.periods else ''}"
        if on_each
        else ""
        for at in roads
    )
    name = keys.name or " ".join(filter(None, (keys.measure, keys.area, keys.traveller_class, keys.period)))
    unit = _speed_unit(scenario, problem)[0] if keys.measure == "speed" else ""
    for sign, side, limits in ((-1.0, "at least", keys.at_least), (1.0, "at most", keys.at_most)):
        if limits:
            own = f"{name} ({side})" if keys.at_least and keys.at_most else name
            yield Requirement(own, keys.measure, measure, tuple(limits), sign, keys.relative, places, unit)


def _chosen(key: str, name: str | None, names: list[str]) -> Bools:
    """[class] or [period]"""
    if name is None:
        return np.ones(max(len(names), 1), bool)
    if not names or (position := positions([name], names)[0]) == MISSING:
        raise _Unusable(
            key, f"is {quoted(name)}, but the scenario has {f'only {listed(names)}' if names else 'none'}."
        )
    return np.arange(len(names)) == position


def _roads(keys: RequirementKeys, key: str, problem: Problem, index: int, reading: Reading) -> Bools:
    """[link of one period] those that the requirement names, or else all that it can mean."""
    period = problem.every_period[index]
    network, chosen = period.network, np.zeros(period.network.link_count, bool)
    timed = (network.length > 0) & (network.free_flow_time > 0)
    usable = {"speed": timed, "volume_over_capacity": network.capacity > 0}.get(keys.measure, ~chosen)
    if keys.links is not None:
        table = read_table(open_document(keys.links, key, reading), BARRED)
        row, link = find_links(table, network)
        lack = "a length and a time" if keys.measure == "speed" else "a capacity"
        unusable = np.bincount(row[~usable[link]], minlength=len(table)) > 0
        table.reject(unusable, lambda _: f"names a link without {lack}, so it has no {keys.measure}.")
        chosen[link] = True
        return chosen
    if keys.area:
        area = problem.areas[_chosen("area", keys.area, [area.name for area in problem.areas]).argmax()]
        usable = usable & (
            _earning(area, problem, network) if keys.measure == "revenue" else area.roads(network)
        )
    if keys.measure not in ON_EACH_LINK:
        return usable
    if has_projects(problem):  # a road that may not be there has no figure to hold
        projects = projects_of(problem)
        for built in (0.0, 1.0) if keys.measure == "speed" else (0.0,):
            decision = np.full(projects.size, built)
            usable = usable & (projects.stand_ins(decision, problem.network.link_count)[period.links] >= 0)
    return usable & road_links(network)


def _earning(area: Area, problem: Problem, network: Network) -> Bools:
    """[link] where an area's revenue is raised: on its roads and entries, and wherever its own charges are paid."""
    leader, earns, charges = problem.leader, area.roads(network), {"entry"}
    if isinstance(leader, Tolls) and leader.area is not None and leader.charge is not None:
        charges |= set(leader.charge[leader.area == area.name])
    for charge in charges:
        earns[area.charged(network, charge)[0]] = True
    return earns


def _speed_unit(scenario: Scenario, problem: Problem) -> tuple[str, float]:
    """Its name, and how much of it a unit of length in a unit of time is. Nobody means metres or feet an hour."""
    if (known := problem.emissions) is None:
        return "", SECONDS["h"] / SECONDS[scenario.network.time_unit or "h"]
    name = "mph" if known.kilometres in (SIZES["length"]["mi"], SIZES["length"]["ft"]) else "km/h"
    return name, known.kilometres / known.hours / SIZES["speed"][name]


def _measure(keys: RequirementKeys, scope: Scope, scenario: Scenario, problem: Problem) -> Measure:
    costs, network, unit = LinkCosts.of(problem), problem.network, scenario.network.time_unit
    length: Floats = network.length[scope.link]
    if keys.measure == "vehicle_distance" and not length.any():
        raise _Unusable("measure", "is 'vehicle_distance', but the links have no lengths.")
    if keys.measure == "speed" and not (unit or problem.emissions or keys.relative):
        raise _Unusable(
            "measure", "is 'speed', in lengths per hour, so it needs network.time_unit, or relative = true."
        )
    if keys.measure == "trips" and not problem.is_elastic:
        raise _Unusable("measure", "is 'trips', but they are fixed. Give them an elasticity.")
    match keys.measure:
        case "revenue":
            return measures.TollRevenue(
                scope, costs.value_of_time, network_tolls(problem) - existing_tolls(problem)
            )
        case "flow":
            return measures.Flow(scope)
        case "vehicle_distance":
            return measures.Flow(scope._replace(weight=scope.weight * length))
        case "volume_over_capacity":
            preload = 0.0 if costs.preload is None else costs.preload
            return measures.VolumeOverCapacity(
                scope._replace(weight=np.ones(len(length))), costs.pce, preload
            )
        case "speed":
            return measures.Speed(scope._replace(weight=length * _speed_unit(scenario, problem)[1]))
        case "travel_time":
            return measures.TravelTime(scope)
        case "trips":
            return measures.Trips(scope)
        case "consumer_surplus":
            cash = (1 - shared_toll_weight(problem)) * network_tolls(problem)
            return measures.ConsumerSurplus(
                scope, costs.value_of_time, costs.value_of_time * costs.fixed + cash
            )
    if problem.emissions is None:
        raise _Unusable(
            "measure", "is 'co2', which needs the links' lengths, network.length_unit and network.time_unit."
        )
    return measures.Co2(scope, problem.emissions, network.length)
