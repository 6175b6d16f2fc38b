"""The rows of a candidates or decision table that name an area, and the links that they stand for."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from scgray.io.tables.ids import MISSING, labels
from scgray.io.tables.table import Table
from scgray.model.areas import CHARGES
from scgray.model.arrays import Bools, Floats, Ints, Labels
from scgray.model.demand import TravellerClass
from scgray.model.network import Network
from scgray.model.problem import Problem
from scgray.model.wording import listed, quoted
from scgray.scenario.network.link_references import describe_link, find_links


class AreaRows(NamedTuple):
    """Each is [row]."""

    area: Ints  # MISSING for a link's row, or after an error
    charge: Labels  # "" if none is given
    link: Ints  # the one that it also names, as in decision.csv, or MISSING


def find_places(table: Table, problem: Problem) -> tuple[Ints, Ints, AreaRows]:
    """The row and the link of each match of the rows without an area, and what the others name."""
    areas, charges, network = table.ids("area"), table.ids("charge"), problem.network
    names = [area.name for area in problem.areas]
    of_area = areas.given & (bool(names) or "charge" in table or not _names_link(table).all())
    table.caution(areas.given & ~of_area, lambda _: "names an area, but the scenario has no [[areas]].")
    area = areas.positions_in(names).astype(np.int64)
    known = f"only {listed(names)}" if names else "as the scenario has no [[areas]]"
    table.reject(of_area & (area == MISSING), lambda at: f"there is no area {quoted(areas[at])}, {known}.")
    charge = labels([*(name.casefold() for name in charges.names), ""])[charges.codes]
    unknown = of_area & charges.given & ~np.isin(charge, CHARGES)
    table.reject(unknown, lambda at: f"there is no charge {quoted(charges[at])}, only {listed(CHARGES)}.")
    table.caution(charges.given & ~of_area, lambda _: "has a charge but no area, so the charge is not used.")
    area[unknown | np.isin(area, [at for at, own in enumerate(problem.areas) if not len(own.nodes)])] = (
        MISSING
    )

    with_link = np.flatnonzero(~of_area | _names_link(table))
    row, link = find_links(table.select(with_link), network)
    row, named = with_link[row], np.full(len(table), MISSING)
    named[row] = link
    apart = np.zeros(len(table), bool)
    for index, own in enumerate(problem.areas):
        apart |= (area == index) & (named != MISSING) & ~np.logical_or(*own.ends_inside(network))[named]
    table.reject(
        apart, lambda at: f"{describe_link(network, named[at])} has no end in the area {quoted(areas[at])}."
    )
    return row[~of_area[row]], link[~of_area[row]], AreaRows(area, np.where(of_area, charge, ""), named)


def _names_link(table: Table) -> Bools:
    return table.given("link") | table.given("from") | table.given("to")


def area_candidates(table: Table, rows: AreaRows, problem: Problem) -> tuple[Problem, Ints, Ints, Floats]:
    """The problem with the links that the charges need, and [match] the row, the link and its factor."""
    table.reject(
        (rows.area != MISSING) & (rows.charge == ""),
        lambda _: f"names an area but no charge. Give one of {listed(CHARGES)} in a column 'charge'.",
    )
    for index in np.unique(rows.area[(rows.charge == "presence") & (rows.area != MISSING)]):
        problem = _on_network(problem, problem.areas[index].with_starts(problem.network))
    network, factor = problem.network, table.numbers("factor", 1.0)
    # decision.csv has a row for each of an area's links, with its length in the factor. One stands for them all.
    own = np.where(rows.charge == "distance", network.length[rows.link], 1.0)
    factor = np.where(rows.link == MISSING, factor, np.where(factor * own > 0, factor / own, 1.0))
    codes = (table.ids(name).codes for name in ("class", "period", "group"))
    same = pd.MultiIndex.from_arrays([rows.area, rows.charge, rows.link == MISSING, *codes]).duplicated()
    table.reject(
        same & (rows.area != MISSING) & (rows.link == MISSING),
        lambda _: "repeats an earlier row's area and charge.",
    )
    found = [(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))]
    for row in np.flatnonzero((rows.area != MISSING) & (rows.charge != "") & ~same).tolist():
        area, charge = problem.areas[rows.area[row]], rows.charge[row]
        links, units = area.charged(network, charge)
        if not units.any():
            why = _NOTHING_TO_CHARGE[charge if len(links) == 0 else "length"]
            table.findings.error(f"{table.place(row)}: the area {quoted(area.name)} {why}.")
        elif not units.all():
            table.findings.warn(
                f"{table.place(row)}: {describe_link(network, links[units.argmin()])} has no length, so it is free."
            )
        if len(links) and links[0] >= network.listed_links.stop:  # outputs need a link to show it on
            links, units = (
                np.append(np.logical_or(*area.ends_inside(network)).argmax(), links),
                np.append(0.0, units),
            )
        found.append((np.full(len(links), row), links, units * factor[row]))
    match_row, link, factor = map(np.concatenate, zip(*found, strict=True))
    return problem, match_row, link, factor


_NOTHING_TO_CHARGE = {
    "entry": "has no road that leads into it",
    "crossing": "has no road that crosses its boundary",
    "distance": "has no road with both ends inside",
    "presence": "has no road that leads into it, and no zone",
    "length": "has no road with a length. Give the network's links a length column",
}


def _on_network(problem: Problem, network: Network) -> Problem:
    """Where some zones have moved to new nodes, and there are more generated links."""
    node = np.arange(problem.network.node_count, dtype=np.int32)
    node[problem.network.zone_nodes] = network.zone_nodes

    def moved(travellers: TravellerClass) -> TravellerClass:
        demand, barred = travellers.demand, travellers.barred
        demand = replace(demand, origin=node[demand.origin], destination=node[demand.destination])
        return replace(
            travellers,
            demand=demand.select(np.lexsort((demand.destination, demand.origin))),
            barred=None if barred is None else np.pad(barred, (0, network.link_count - len(barred))),
        )

    return replace(problem, network=network, classes=tuple(map(moved, problem.classes)))
