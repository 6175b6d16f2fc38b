"""The rows of a project table as works on links: what each adds, changes or closes."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from scgray.io.tables.ids import MISSING, Ids, first_like, labels, match_key, repeated
from scgray.io.tables.layout import REVERSE
from scgray.io.tables.table import Table
from scgray.model.arrays import Bools, Ints, Labels
from scgray.model.network import Network
from scgray.model.wording import listed, quoted
from scgray.scenario.keys.network import NetworkKeys
from scgray.scenario.leader.projects.attributes import ATTRIBUTES, ProjectCells, cells_of_links
from scgray.scenario.network.attributes.directions import split_directions
from scgray.scenario.network.link_references import find_links
from scgray.scenario.network.links import Links

ACTIONS = ADD, CHANGE, CLOSE = "add", "change", "close"
SETTINGS = [*ATTRIBUTES, "uses"]
_ENDS = {"from": "to", "to": "from"}
_DIRECTIONS = ("direction", "oneway", "twoway")
_WITHOUT = {
    "length": "so it adds nothing to distances and their costs. Give its length, or 0",
    "plf": "so its capacity takes no peak factor. Give one, or 1",
}


class Works(NamedTuple):
    """A work is what one row does to one link.

    It has its `row`, `project`, `action` and `link`, and the SETTINGS that it changes, or NaN. Where time follows
    from length and speed, a new length gives a `time_at_length`, and a new speed `reads_length`.
    """

    network: Network  # with every new link
    table: pd.DataFrame
    uses: Ints  # [listed link] who may use it, as a work's `uses` says too
    admits: Bools  # [class, uses]


def read_works(table: Table, projects: Ids, network: Network, links: Links, keys: NetworkKeys) -> Works:
    action, source = _read_actions(table, projects), ProjectCells(table, links, keys)
    row, back = _directions(table, action, network)
    new = (action[row] == ADD) & _has_sound_ends(table, action == ADD, network)[row]
    new_row, new_back = row[new], back[new]
    added = source.of(new_row, new_back)
    extended = _add_links(table, new_row, new_back, source.attributes(new_row, added), projects, network)
    old = np.isin(action[row], [CHANGE, CLOSE]) & ~_names_left_out(table, action, links, extended)[row]
    old_row, old_link = _find_links(table, row[old], back[old], network, extended)

    # A row that names no ends runs as the row that made the link does.
    start = np.append(
        links.table.ids("from").positions_in(network.node_ids), _nodes(table, "from", network)[new_row]
    )
    start = np.where(table.given("from")[old_row], _nodes(table, "from", network)[old_row], start[old_link])
    old_back = extended.ends[0][old_link] != start
    directed = np.any([table.given(field) for field in _DIRECTIONS], axis=0) & ~table.given("directed")
    meant = ~directed[old_row] | np.isin(2 * old_row + old_back, 2 * row + back)
    table.reject(
        _rows(table, old_row) & ~_rows(table, old_row[meant]), lambda _: "the link does not run that way."
    )
    old_row, old_link, old_back = old_row[meant], old_link[meant], old_back[meant]

    changes = action[old_row] == CHANGE
    cells = pd.concat([cells_of_links(links, keys), added], ignore_index=True)
    own = source.of(old_row[changes], old_back[changes])
    changed = source.attributes(old_row[changes], own, cells.iloc[old_link[changes]])
    table.reject(
        _rows(table, old_row[changes])
        & ~_rows(table, old_row[changes][own.notna().any(axis=1)])
        & ~table.given("uses"),
        lambda _: f"changes nothing. Give one of {', '.join(SETTINGS)}.",
    )
    _caution_lacking(table, new_row, added, cells[: len(links.table)])

    row = np.concatenate([old_row[changes], new_row, old_row[~changes]])
    link = np.concatenate([old_link[changes], len(links.table) + np.arange(len(new_row)), old_link[~changes]])
    admitted = _admitted(table, links, action)
    admits, code = np.unique(np.hstack([links.allowed, admitted]), axis=1, return_inverse=True)
    uses, row_uses = np.split(code.ravel(), [len(links.table)])
    uses = np.append(uses, row_uses[new_row])

    before = pd.DataFrame(attributes_of(extended, link) | {"uses": uses[link]})
    changed["uses"] = np.where(table.given("uses"), row_uses, np.nan)[old_row[changes]]
    after = changed.reindex(before.index).fillna(before)
    _check_delay(table, row[action[row] != CLOSE], after[action[row] != CLOSE], keys)
    works = after.mask(after == before)
    given = own.reindex(before.index).notna()
    follows = given["length"] & ~given["speed"] & ~given["free_flow_time"]
    works = works.assign(
        free_flow_time=works["free_flow_time"].mask(follows),
        time_at_length=works["free_flow_time"].where(follows),
        reads_length=given["speed"] & ~given["free_flow_time"],
        row=row,
        project=projects.codes[row],
        action=action[row],
        link=link,
    )
    return Works(extended, works.sort_values("row", kind="stable", ignore_index=True), uses, admits)


def attributes_of(network: Network, links: Ints | int) -> dict[str, np.ndarray]:
    preload = np.zeros(network.link_count) if network.preload is None else network.preload
    return {name: (preload if name == "preload" else getattr(network, name))[links] for name in ATTRIBUTES}


def as_fields(values: pd.DataFrame, network: Network) -> dict[str, np.ndarray]:
    """The ATTRIBUTES as a `Network` takes them. It has no preload until some link needs one."""
    loaded = network.preload is not None or values["preload"].any()
    return {name: values[name].to_numpy() for name in ATTRIBUTES if loaded or name != "preload"}


def _rows(table: Table, row: Ints) -> Bools:
    return np.isin(np.arange(len(table)), row)


def _nodes(table: Table, end: str, network: Network) -> Ints:
    return table.ids(end).positions_in(network.node_ids)


def _read_actions(table: Table, projects: Ids) -> Labels:
    """[row] one of ACTIONS, or nothing for a row that cannot be used."""
    words = table.ids("action", required=True)
    action = labels(words[row].casefold() for row in range(len(table)))
    known = np.isin(action, ACTIONS)
    table.reject(
        words.given & ~known, lambda row: f"the action {quoted(words[row])} is none of {listed(ACTIONS)}."
    )
    return np.where(known & projects.given, action, "")


def _directions(table: Table, action: Labels, network: Network) -> tuple[Ints, Bools]:
    """The row of each direction that a row concerns, and whether it runs against the row's ends."""
    fields = ["directed", *_DIRECTIONS, *(field for field in table.columns if field.endswith(REVERSE))]
    says = (action == ADD) | np.any([table.given(field) for field in fields], axis=0)
    ends = (_nodes(table, end, network)[says] for end in _ENDS)
    row, back = np.flatnonzero(~says), np.zeros((~says).sum(), bool)
    if says.any():
        sides, said = split_directions(table.select(says), *ends)
        row, back = np.append(row, sides.rows), np.append(back, said)
    table.reject(~_rows(table, row), lambda _: "runs in neither direction.")
    order = np.argsort(row, kind="stable")
    return row[order], back[order]


def _has_sound_ends(table: Table, adds: Bools, network: Network) -> Bools:
    tails, heads = table.ids("from"), table.ids("to")
    tail, head = (_nodes(table, end, network) for end in _ENDS)
    has_ends = tails.given & heads.given
    table.reject(adds & ~has_ends, lambda _: "a new link needs both from and to.")
    known = (tail != MISSING) & (head != MISSING)
    table.reject(
        adds & has_ends & ~known,
        lambda row: f"the network has no node {quoted((tails if tail[row] == MISSING else heads)[row])}.",
    )
    table.reject(adds & known & (tail == head), lambda row: f"both ends are node {quoted(tails[row])}.")
    return known


def _add_links(
    table: Table, row: Ints, back: Bools, values: pd.DataFrame, projects: Ids, network: Network
) -> Network:
    """The network with the new links after its listed ones."""
    tail, head = (_nodes(table, end, network)[row] for end in _ENDS)
    return network.with_listed_links(
        np.where(back, head, tail),
        np.where(back, tail, head),
        link_ids=_new_ids(table, _rows(table, row), projects, network)[row],
        **as_fields(values, network),
    )


def _caution_lacking(table: Table, row: Ints, added: pd.DataFrame, others: pd.DataFrame) -> None:
    """An empty cell is no error in a link table, but a new link that alone has one is cheap or wide by mistake."""
    for field, usual in (("length", others["length"] > 0), ("plf", ~others["plf"].isin([0, 1, np.nan]))):
        if usual.mean() >= 0.5:
            text = f"the new link has no {field}, unlike the network's, {_WITHOUT[field]}."
            table.caution(_rows(table, row[added[field].isna()]), lambda _, text=text: text)  # type: ignore[misc]


def _admitted(table: Table, links: Links, action: Labels) -> Bools:
    """[class, row] whether the row opens its link to the class."""
    admitted = links.uses.on_links(table)
    table.caution(
        ~admitted.any(axis=0) & ((action == ADD) | (action == CHANGE) & table.given("uses")),
        lambda row: (
            f"no class may use a link for {quoted(table.ids('uses')[row] or table.ids('facility')[row])}. "
            "Name a class's use with the key use under [[classes]]."
        ),
    )
    return admitted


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


def _names_left_out(table: Table, action: Labels, links: Links, network: Network) -> Bools:
    """[row] whether it names a row of the link table that gave no link."""
    ids = table.ids("link")
    left_out = (ids.positions_in(links.row_ids) != MISSING) & (ids.positions_in(network.link_ids) == MISSING)
    table.reject(
        left_out & np.isin(action, [CHANGE, CLOSE]),
        lambda row: (
            f"link {quoted(ids[row])} is closed to every class, and so not in the network. To open it, add it."
        ),
    )
    return left_out


def _find_links(
    table: Table, row: Ints, back: Bools, network: Network, extended: Network
) -> tuple[Ints, Ints]:
    """The row and the link of each match. A row means a new link only if no link of the network fits it."""
    backwards = replace(
        table, columns={_ENDS.get(name, name): cells for name, cells in table.columns.items()}
    )
    by_id = replace(
        table, columns={name: cells for name, cells in table.columns.items() if name not in _ENDS}
    )
    named, forth, against = table.given("link"), _rows(table, row[~back]), _rows(table, row[back])
    old_ends = set(zip(*(end[network.listed_links] for end in network.ends), strict=True))
    matches = [np.zeros((2, 0), np.int64)]
    # An id settles which way back is meant, and a one-way link has none.
    for source, chosen in (
        (table, forth),
        (backwards, against & ~(named & forth)),
        (by_id, against & named & forth),
    ):
        ends = zip(*(_nodes(source, end, network) for end in _ENDS), strict=True)
        old = ~named & np.array([pair in old_ends for pair in ends])
        for part, links in ((chosen & old, network), (chosen & ~old, extended)):
            if part.any():
                found, link = find_links(source.select(np.flatnonzero(part)), links)
                matches.append(np.array([np.flatnonzero(part)[found], link]))
    found, link = np.unique(np.hstack(matches), axis=1)
    return found, link


def _check_delay(table: Table, row: Ints, links: pd.DataFrame, keys: NetworkKeys) -> None:
    def reject(faulty: pd.Series, cause: str) -> None:
        table.reject(_rows(table, row[faulty.to_numpy()]), lambda _: cause)

    reject(
        (links["capacity"] == 0) & (links[["b", "power", "free_flow_time"]] > 0).all(axis=1),
        "leaves the link with capacity 0, so its delay is infinite. Give it a capacity, or close it.",
    )
    if keys.delay == "conical":
        reject(
            (links["b"] > 0) & (links["power"] <= 1),
            "leaves the link with a power of 1 or less, but the conical function's α must exceed 1.",
        )
