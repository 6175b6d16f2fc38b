"""The rows of a project table as works on links: what each adds, changes or closes."""

from dataclasses import replace

import numpy as np
import pandas as pd

from scgray.io.tables.ids import MISSING, Ids, first_like, labels, match_key, repeated
from scgray.io.tables.table import Table
from scgray.model.arrays import Bools, Ints, Labels
from scgray.model.network import Network
from scgray.model.wording import listed, quoted
from scgray.scenario.keys.network import NetworkKeys
from scgray.scenario.network.attributes.times import added_link_times
from scgray.scenario.network.link_references import find_links
from scgray.scenario.network.links import USUAL_B, USUAL_POWER

ACTIONS = ADD, CHANGE, CLOSE = "add", "change", "close"
ATTRIBUTES = ["capacity", "free_flow_time", "b", "power", "length", "toll"]
_OF_A_NEW_LINK = {"b": USUAL_B, "power": USUAL_POWER, "length": 0.0, "toll": 0.0}


def read_works(
    table: Table, projects: Ids, network: Network, keys: NetworkKeys
) -> tuple[Network, pd.DataFrame]:
    """The network with every new link, and a work for each link that a row concerns.

    A work has its `row`, `project`, `action` and `link`, and the ATTRIBUTES that it changes, or NaN.
    """
    action = _read_actions(table, projects)
    values = _read_values(table, action, keys)
    extended, new_row = _add_links(table, action == ADD, projects, values, network)
    old_row, old_link = _find_links(table, np.isin(action, [CHANGE, CLOSE]), network, extended)
    row = np.concatenate([new_row, old_row])
    link = np.concatenate([network.listed_links.stop + np.arange(len(new_row)), old_link])

    before = pd.DataFrame({name: getattr(extended, name)[link] for name in ATTRIBUTES})
    after = values.iloc[row].reset_index(drop=True).fillna(before)
    _check_delay(table, row[action[row] != CLOSE], after[action[row] != CLOSE], keys)
    works = after.mask((after == before) | (action[row] != CHANGE)[:, None])
    works = works.assign(row=row, project=projects.codes[row], action=action[row], link=link)
    return extended, works.sort_values("row", kind="stable", ignore_index=True)


def _read_actions(table: Table, projects: Ids) -> Labels:
    """[row] one of ACTIONS, or nothing for a row that cannot be used."""
    words = table.ids("action", required=True)
    action = labels(words[row].casefold() for row in range(len(table)))
    known = np.isin(action, ACTIONS)
    table.reject(
        words.given & ~known, lambda row: f"the action {quoted(words[row])} is none of {listed(ACTIONS)}."
    )
    return np.where(known & projects.given, action, "")


def _read_values(table: Table, action: Labels, keys: NetworkKeys) -> pd.DataFrame:
    """[row] the ATTRIBUTES given, scaled as the network's are, or NaN."""
    values = pd.DataFrame({name: table.numbers(name, np.nan) for name in ATTRIBUTES})
    given = {name: table.given(name) & (action != CLOSE) for name in [*ATTRIBUTES, "speed", "lanes"]}

    by_speed = given["speed"] & ~given["free_flow_time"]
    table.reject(by_speed & ~given["length"], lambda _: "gives a speed, which needs the link's length too.")
    if (derived := by_speed & given["length"]).any():
        values.loc[derived, "free_flow_time"] = added_link_times(table, derived, keys)[derived]

    table.reject(
        (action == CHANGE) & given["lanes"] & ~given["capacity"],
        lambda _: "gives lanes, which needs the link's capacity too.",
    )
    if keys.capacity_per_lane or table.findings.units.get("capacity", "").startswith("per lane"):
        values["capacity"] *= table.numbers("lanes", 1.0)
        table.caution(
            given["capacity"] & ~given["lanes"],
            lambda _: "gives no lanes, so its capacity is for the whole link. The network's is per lane.",
        )
    else:
        table.caution(
            given["capacity"] & given["lanes"],
            lambda _: "capacity is for the whole link, as the network's is, so lanes are ignored.",
        )

    table.reject((action == ADD) & ~given["capacity"], lambda _: "a new link needs a capacity.")
    table.reject(
        (action == ADD) & ~given["free_flow_time"] & ~given["speed"],
        lambda _: "a new link needs a free_flow_time, or a length and a speed.",
    )
    table.reject(
        (action == CHANGE) & ~np.any(list(given.values()), axis=0),
        lambda _: f"changes nothing. Give one of {', '.join(ATTRIBUTES)}.",
    )
    values[action == ADD] = values[action == ADD].fillna(_OF_A_NEW_LINK)
    values["capacity"] *= keys.capacity_scale
    values["free_flow_time"] *= keys.time_scale
    table.reject(
        np.isinf(values.to_numpy()).any(1),
        lambda _: "capacity or free-flow time is too large to compute with.",
    )
    if keys.conical_alpha is not None:
        values["power"] = keys.conical_alpha
    return values


def _add_links(
    table: Table, adds: Bools, projects: Ids, values: pd.DataFrame, network: Network
) -> tuple[Network, Ints]:
    """The network with the new links after its listed ones, and the row of each."""
    tails, heads = table.ids("from"), table.ids("to")
    tail, head = tails.positions_in(network.node_ids), heads.positions_in(network.node_ids)
    has_ends = tails.given & heads.given
    table.reject(adds & ~has_ends, lambda _: "a new link needs both from and to.")
    known = (tail != MISSING) & (head != MISSING)
    table.reject(
        adds & has_ends & ~known,
        lambda row: f"the network has no node {quoted((tails if tail[row] == MISSING else heads)[row])}.",
    )
    table.reject(adds & known & (tail == head), lambda row: f"both ends are node {quoted(tails[row])}.")

    row = np.repeat(np.arange(len(table)), (adds & known) * np.where(table.flags("directed", True), 1, 2))
    back = np.diff(row, prepend=-1) == 0
    extended = network.with_listed_links(
        np.where(back, head[row], tail[row]),
        np.where(back, tail[row], head[row]),
        link_ids=_new_ids(table, adds, projects, network)[row],
        **{name: values[name].to_numpy()[row] for name in ATTRIBUTES},
    )
    return extended, row


def _new_ids(table: Table, adds: Bools, projects: Ids, network: Network) -> Labels:
    """[row] the id that it gives, or else its project's name and a number."""
    given, taken = table.ids("link"), network.link_ids[network.listed_links]
    named = np.where(adds, given.codes, MISSING)
    table.reject(
        adds & (given.positions_in(taken) != MISSING),
        lambda row: (
            f"the network has a link {quoted(given[row])} already. A new link needs a new id, or none."
        ),
    )
    table.reject(
        repeated(named) & (named != MISSING),
        lambda row: f"link id {quoted(given[row])} is already used on {table.line(first_like(named, row))}.",
    )
    ids, used = labels(given[row] for row in range(len(table))), set(map(match_key, [*taken, *given.names]))
    for row in np.flatnonzero(adds & ~given.given).tolist():
        number = 1
        while match_key(f"{projects[row]}:{number}") in used:
            number += 1
        ids[row] = f"{projects[row]}:{number}"
        used.add(match_key(ids[row]))
    return ids


def _find_links(table: Table, rows: Bools, network: Network, extended: Network) -> tuple[Ints, Ints]:
    """The row and the link of each match. A row means a new link only if no link of the network fits it."""
    swap = {"from": "to", "to": "from"}
    backwards = replace(table, columns={swap.get(name, name): cells for name, cells in table.columns.items()})
    both_ways = rows & ~table.flags("directed", True) & ~table.given("link")
    old_ends = set(zip(*(end[network.listed_links] for end in network.ends), strict=True))
    matches = [np.zeros((2, 0), np.int64)]
    for source, chosen in ((table, rows), (backwards, both_ways)):
        ends = zip(*(source.ids(end).positions_in(network.node_ids) for end in swap), strict=True)
        old = ~table.given("link") & np.array([pair in old_ends for pair in ends])
        for part, links in ((chosen & old, network), (chosen & ~old, extended)):
            if part.any():
                row, link = find_links(source.select(np.flatnonzero(part)), links)
                matches.append(np.array([np.flatnonzero(part)[row], link]))
    row, link = np.hstack(matches)
    return row, link


def _check_delay(table: Table, row: Ints, links: pd.DataFrame, keys: NetworkKeys) -> None:
    def reject(faulty: pd.Series, cause: str) -> None:
        table.reject(np.isin(np.arange(len(table)), row[faulty.to_numpy()]), lambda _: cause)

    reject(
        (links["capacity"] == 0) & (links[["b", "power", "free_flow_time"]] > 0).all(axis=1),
        "leaves the link with capacity 0, so its delay is infinite. Give it a capacity, or close it.",
    )
    if keys.delay == "conical":
        reject(
            (links["b"] > 0) & (links["power"] <= 1),
            "leaves the link with a power of 1 or less, but the conical function's α must exceed 1.",
        )
