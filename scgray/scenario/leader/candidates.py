"""The leader, from its scenario keys and its table of candidates."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from scgray.io.tables.columns import CANDIDATES
from scgray.io.tables.ids import MISSING, first_like, labels, match_key, repeated
from scgray.io.tables.reader import read_table
from scgray.io.tables.sources import Document, Reading, open_document
from scgray.io.tables.table import Table
from scgray.model.arrays import Bools, Floats, Ints
from scgray.model.connectors import road_links
from scgray.model.errors import InputError
from scgray.model.leaders.base import EVERY_CLASS, Leader
from scgray.model.network import Network
from scgray.model.problem import Problem
from scgray.model.wording import counted, listed, quoted
from scgray.scenario.keys.leader import LeaderKeys
from scgray.scenario.keys.types import EVERY_LINK
from scgray.scenario.leader.area_charges import AreaRows, area_candidates, find_places
from scgray.scenario.leader.bounds import feasible_set, with_limit
from scgray.scenario.network.link_references import describe_link, rows_of
from scgray.scenario.network.plausibility import placeholder_capacity
from scgray.scenario.schema import ONE_CLASS, Scenario
from scgray.scenario.traffic import Traffic

EVERY_PERIOD = -1


class _Matches(NamedTuple):
    row: Ints  # [match]
    link: Ints
    factor: Floats
    areas: AreaRows


def add_candidates(
    leader_type: type[Leader], scenario: Scenario, traffic: Traffic, reading: Reading
) -> Problem:
    keys, problem, network = scenario.leader, traffic.problem, traffic.problem.network
    assert keys is not None
    row: Ints
    link: Ints
    if isinstance(keys.candidates, str):
        link = np.flatnonzero(eligible_links(problem, keys.kind, scenario.network.capacity_scale))
        row, name = np.arange(len(link)), f'leader.candidates = "{EVERY_LINK}"'
        # A row for each road and no columns, so that the keys' defaults hold throughout.
        table = Table(Document(name, "leader.candidates", "frame", reading), name, row + 1, {})
        areas = AreaRows(np.full(len(row), MISSING), np.full(len(row), "", object), link)
    else:
        table = read_table(open_document(keys.candidates, "leader.candidates", reading), CANDIDATES)
        row, link, areas = find_places(table, problem)
    factor = _read_factors(keys, table, row, link, network)
    if keys.kind != "toll":
        table.reject(areas.area != MISSING, lambda _: "names an area, but only tolls can be charged by area.")
    elif (areas.area != MISSING).any():
        problem, *of_areas = area_candidates(table, areas, problem)
        row, link, factor = (np.append(*both) for both in zip((row, link, factor), of_areas, strict=True))
    matches = _Matches(row, link, factor, areas)
    leader = _build_leader(leader_type, keys, scenario, table, matches, problem.network)
    return replace(problem, leader=with_limit(leader, keys, table))


def eligible_links(problem: Problem, kind: str, capacity_scale: float) -> Bools:
    """[link] the roads that can take a toll, or added capacity."""
    network = problem.network
    eligible = road_links(network)
    if kind == "capacity":
        eligible &= network.congestible & ~placeholder_capacity(network, capacity_scale)
        if not eligible.any():
            raise InputError(
                f"{problem.name} has no road to widen: each has a constant time, or a capacity of 1 that is a "
                "placeholder with the real one folded into B. Give real capacities, or try tolls."
            )
    return eligible


def _build_leader(
    leader_type: type[Leader],
    keys: LeaderKeys,
    scenario: Scenario,
    table: Table,
    matches: _Matches,
    network: Network,
) -> Leader:
    row, link, factor, areas = matches
    names = [travellers.name for travellers in scenario.every_class]
    payer, sound = read_classes(table, names)
    periods = [period.name for period in scenario.periods]
    row_period, known = read_periods(table, periods, keys.kind)
    if keys.kind == "capacity":
        table.reject(payer != EVERY_CLASS, lambda _: "names a class, but capacity serves every class.")
        _caution_idle_capacity(table, row, link, network, scenario)
    kept = np.flatnonzero((sound & known)[matches.row])  # [candidate] its match
    payer = payer[row[kept]]
    pays = np.array([travellers.pays for travellers in scenario.every_class])
    if keys.kind == "toll":
        table.caution(
            rows_of(table, row[kept], (payer != EVERY_CLASS) & (pays[payer] == 0)),
            lambda at: (
                f"the class {quoted(table.ids('class')[at])} has pays = 0, so this toll changes nothing."
            ),
        )
    if keys.per_class:
        copies = np.where(payer == EVERY_CLASS, len(names), 1)
        turn = np.arange(copies.sum()) - np.repeat(np.cumsum(copies) - copies, copies)
        kept, payer = np.repeat(kept, copies), np.repeat(payer, copies)
        payer = np.where(payer == EVERY_CLASS, turn, payer)

    row = row[kept]
    # [candidate] the same for those of one area's charge, or MISSING
    charge = np.where(
        areas.area == MISSING, MISSING, areas.area * len(table) + pd.factorize(areas.charge)[0]
    )[row]
    variable = _variables(keys, table, row, payer, charge, row_period[row])
    of_tolls: dict[str, Any] = {}
    period: Ints
    # A row's link weighs once in each variable, and so does its area.
    period, counts = (
        np.zeros(len(row), np.int64),
        (charge == MISSING) | ~repeated(row * (len(names) + 1) + payer),
    )
    if keys.kind == "toll" and (keys.per_period or (row_period != EVERY_PERIOD).any()):
        source, period = in_each_period(row_period[row], len(periods))
        # A group whose rows all name their periods has one price for them all.
        varies = keys.per_period & np.isin(variable, variable[row_period[row] == EVERY_PERIOD])
        variable, _ = pd.factorize(variable[source] * len(periods) + period * varies[source])
        counts = counts[source] & (varies[source] | ~repeated(source))
        kept, row, payer, charge = kept[source], row[source], payer[source], charge[source]
        of_tolls["period"] = labels(periods)[period]
    link, factor = link[kept], factor[kept]
    if (charge != MISSING).any():
        of_tolls["area"] = labels([*(area.name for area in scenario.areas), ""])[areas.area[row]]
        of_tolls["charge"] = areas.charge[row]
    # Different charges may meet on a link, and add up there.
    _reject_duplicates(table, row, link, payer, (charge + 1) * (len(periods) + 1) + period, network)
    time_weight, revenue_weight = keys.weights
    return leader_type(
        link,
        payer.astype(np.int64),
        variable,
        feasible_set(keys, table, row[counts], variable[counts]),
        investment_weight=0.0 if keys.kind == "toll" else keys.investment_weight,
        time_weight=time_weight,
        revenue_weight=revenue_weight,
        custom_objective=keys.objective if callable(keys.objective) else None,
        factor=factor,
        pays=pays,
        groups=_group_names(table, row[charge == MISSING], link[charge == MISSING]),
        every_link=isinstance(keys.candidates, str),
        **of_tolls,
    )


def in_each_period(period: Ints, count: int) -> tuple[Ints, Ints]:
    """The entry and the period of each time that an entry applies, period by period."""
    turn, entry = np.nonzero((period == EVERY_PERIOD) | (period == np.arange(count)[:, None]))
    return entry, turn


def _read_factors(keys: LeaderKeys, table: Table, row: Ints, link: Ints, network: Network) -> Floats:
    """[match] what its variable is multiplied by."""
    factor = table.numbers("factor", 1.0)[row]
    if not keys.per_length:
        return factor
    lengthless = ~(network.length[link] > 0)
    if len(link) and lengthless.all():
        table.findings.error(
            f"{table.name}: leader.per_length needs lengths, but no candidate has one. "
            "Give the network's links a length column."
        )
    elif count := len(np.unique(link[lengthless])):
        table.findings.warn(
            f"{table.name}: {describe_link(network, link[lengthless.argmax()])} has no length, so under "
            f"leader.per_length it gets nothing. That holds for {counted(count, 'candidate')}."
        )
    return factor * network.length[link]


def read_classes(table: Table, names: Sequence[str]) -> tuple[Ints, Bools]:
    """[row] the class that it names or EVERY_CLASS, and whether the name is known."""
    given = table.ids("class")
    position = given.positions_in(names)
    named = given.given
    if ONE_CLASS not in names or len(names) == 1:
        named = named & (given.positions_in([ONE_CLASS]) == MISSING)
    unknown = named & (position == MISSING)
    table.reject(unknown, lambda row: f"there is no class {quoted(given[row])}, only {listed(names)}.")
    return np.where(named & ~unknown, position, EVERY_CLASS), ~unknown


def read_periods(table: Table, names: Sequence[str], kind: str) -> tuple[Ints, Bools]:
    """[row] the period that it names or EVERY_PERIOD, and whether the name is known."""
    given = table.ids("period")
    position = given.positions_in(names)
    unknown = given.given & (position == MISSING) & ~given.where(lambda name: name.casefold() == "all")
    if not names:
        table.caution(
            unknown,
            lambda row: (
                f"names the period {quoted(given[row])}, but the scenario has no [[periods]], so the row holds "
                "for all its trips."
            ),
        )
        unknown[:] = False
    table.reject(unknown, lambda row: f"there is no period {quoted(given[row])}, only {listed(names)}.")
    if kind != "toll":
        table.reject(position != MISSING, lambda _: f"names a period, but {kind} serves every period.")
    return np.where(position == MISSING, EVERY_PERIOD, position).astype(np.int64), ~unknown


def _read_groups(table: Table) -> Ints:
    """[row] its group, or MISSING."""
    groups = table.ids("group")
    plain, _ = pd.factorize(labels(match_key(name).casefold().strip(".") for name in groups.names))
    table.caution(
        groups.per_row(repeated(plain).astype(int)) == 1,
        lambda row: (
            f"the groups {quoted(groups[row])} and "
            f"{quoted(groups.names[first_like(plain, groups.codes[row])])} differ only in spelling, "
            "and are kept apart."
        ),
    )
    return groups.codes


def _variables(keys: LeaderKeys, table: Table, row: Ints, payer: Ints, charge: Ints, period: Ints) -> Ints:
    """[candidate] A group has one for each class that it names, and so has an area's charge outside any group."""
    group = _read_groups(table)[row].astype(np.int64)
    grouped, of_area = group != MISSING, charge != MISSING
    alone = np.where(grouped | of_area, 0, np.arange(len(row)))
    own_period = period * (keys.per_period & of_area & ~grouped)
    apart = pd.DataFrame(np.column_stack([group, np.where(grouped, 0, charge), own_period, alone, payer]))
    variable = apart.groupby(list(apart), sort=False).ngroup().to_numpy(np.int64)
    table.caution(
        rows_of(table, row, grouped & repeated(group) & ~repeated(variable) & (not keys.per_class)),
        lambda at: (
            f"the group {quoted(table.ids('group')[at])} has a price for each class that it names. For one price, "
            "leave the class empty, and give an exempt class pays = 0."
        ),
    )
    return variable


def _group_names(table: Table, row: Ints, link: Ints) -> dict[int, str]:
    """For the links whose candidates are all in one group."""
    groups = table.ids("group")
    codes = pd.Series(groups.codes[row]).groupby(link).agg(["min", "max"])
    single = codes.loc[(codes["min"] == codes["max"]) & (codes["min"] != MISSING), "min"]
    return dict(zip(single.index.tolist(), groups.names[single.to_numpy()], strict=True))


def _reject_duplicates(
    table: Table, row: Ints, link: Ints, payer: Ints, case: Ints, network: Network
) -> None:
    # A toll on every class overlaps any other toll on its link.
    place = link + network.link_count * case
    shared = np.isin(place, place[payer == EVERY_CLASS])
    key = place * (payer.max(initial=0) + 2) + np.where(shared, 0, payer + 1)
    again = repeated(key)

    def cause(faulty: int) -> str:
        match = int(np.argmax(again & (row == faulty)))
        earlier = table.line(row[first_like(key, match)])
        return f"{describe_link(network, link[match])} is already a candidate on {earlier}."

    table.reject(rows_of(table, row, again), cause)


def _caution_idle_capacity(table: Table, row: Ints, link: Ints, network: Network, scenario: Scenario) -> None:
    def caution(links: Bools, why: str) -> None:
        table.caution(
            rows_of(table, row, links[link]),
            lambda at: f"adding capacity to {describe_link(network, link[np.argmax(row == at)])} {why}",
        )

    caution(
        placeholder_capacity(network, scenario.network.capacity_scale),
        "means nothing: its capacity of 1 is a placeholder, with the real one folded into B.",
    )
    if not callable(scenario.network.delay):
        caution(~network.congestible, "changes nothing: its time does not depend on flow.")
