"""Put all the turn rules together, and split the junctions where they change anything."""

import numpy as np
import pandas as pd

from scgray.io.tables.table import Table
from scgray.model.arrays import Bools, Floats, Ints
from scgray.model.network import Network
from scgray.model.turns import split_junctions, turns_from
from scgray.model.wording import counted, listed
from scgray.scenario.keys.network import NetworkKeys
from scgray.scenario.network.link_references import describe_link
from scgray.scenario.network.links import Links
from scgray.scenario.network.turns.rules import BANNED, banned_by_next_node, lists_all_turns, table_rules

_TURN = ["before", "after"]


def add_turns(
    network: Network, links: Links, table: Table | None, keys: NetworkKeys
) -> tuple[Network, Bools]:
    """The network with its turns, and [class, link] whether the class may use each of its links."""
    allowed = np.pad(links.allowed, ((0, 0), (0, network.generated_links)), constant_values=True)
    if not table and keys.u_turns and not links.table.given("banned_next").any():
        return network, allowed
    before, after, penalty = _every_turn(network, links, table, keys)
    ruled = np.unique(before[penalty.any(axis=0)])
    if not len(ruled):
        return network, allowed
    concerned = np.isin(before, ruled)
    before, after, penalty = before[concerned], after[concerned], penalty[:, concerned]
    _describe(network, links, table, before, after, penalty)

    # Classes that pay different penalties for one turn each get a link for it.
    user, turn = np.nonzero(penalty < BANNED)
    distinct, which = np.unique(np.column_stack([turn, penalty[user, turn]]), axis=0, return_inverse=True)
    may_turn = np.zeros((len(allowed), len(distinct)), dtype=bool)
    may_turn[user, which.ravel()] = True
    turn = distinct[:, 0].astype(int)
    split = split_junctions(network, ruled, before[turn], after[turn], distinct[:, 1])
    free = split.link_count - network.link_count - len(turn)
    return split, np.hstack([np.pad(allowed, ((0, 0), (0, free)), constant_values=True), may_turn])


def _every_turn(
    network: Network, links: Links, table: Table | None, keys: NetworkKeys
) -> tuple[Ints, Ints, Floats]:
    """[turn] the links before and after, and [class, turn] the penalty, for all ways on from links with rules."""
    count, classes = len(links.table), list(range(len(links.allowed)))
    tail, head = network.tail, network.head
    banned = pd.DataFrame(dict(zip(_TURN, banned_by_next_node(links), strict=True)))
    ruled, exclusive = np.full(count, not keys.u_turns), np.zeros(count, dtype=bool)
    ruled[banned["before"]] = True
    if table:
        faults = len(table.findings.errors)
        rules = table_rules(table, links, keys)
        if keys.turns is None and len(table.findings.errors) > faults:
            table.findings.errors[-1] += (
                " If the file is not meant for these links, set network.turns = false."
            )
        ruled[rules["before"]] = True
        exclusive[rules.loc[rules["only"], "before"]] = True
        # Some movement tables list only bans, and so not the turns that exist.
        is_complete = lists_all_turns(table) and not rules["is_ban"].all()
        unlisted = keys.unlisted_turns or ("banned" if is_complete else "allowed")
        if unlisted == "banned":
            exclusive |= np.isin(head[:count], head[rules["before"]])
    before, after = turns_from(network, np.flatnonzero((ruled | exclusive) & network.through[head[:count]]))
    turns, is_road = pd.MultiIndex.from_arrays([before, after]), after < count
    penalty = np.tile(np.where(exclusive[before] & is_road, BANNED, 0.0), (len(classes), 1))
    if table:
        # GMNS has a row for each lane or use, of which any will do. Elsewhere every rule holds.
        by_turn = rules.groupby(_TURN)[classes].agg("min" if lists_all_turns(table) else "max")
        stated = by_turn.reindex(turns).to_numpy(float).T
        penalty = np.where(np.isnan(stated), penalty, stated)
    else:
        stated = np.full(penalty.shape, np.nan)
    if not keys.u_turns:
        penalty[np.isnan(stated) & (is_road & (head[after] == tail[before]))] = BANNED
    penalty[:, turns.isin(pd.MultiIndex.from_frame(banned))] = BANNED
    return before, after, penalty


def _describe(
    network: Network, links: Links, table: Table | None, before: Ints, after: Ints, penalty: Floats
) -> None:
    source, least = table or links.table, penalty.min(axis=0)
    junctions = np.unique(network.head[before])
    source.findings.notes.append(
        f"{source.name}: {counted((least == BANNED).sum(), 'turn')} banned and "
        f"{((least > 0) & (least < BANNED)).sum():,} with a penalty, at {counted(len(junctions), 'junction')} "
        f"({listed(network.node_ids[junctions], 5)})."
    )
    if not table or not lists_all_turns(table):
        return
    onward = network.head[after] != network.tail[before]
    stuck = np.setdiff1d(before[onward], before[least < BANNED])
    if len(stuck := stuck[~np.isin(network.head[stuck], network.zone_nodes)]):
        others = f" The same goes for {counted(len(stuck) - 1, 'more link')}." if len(stuck) > 1 else ""
        table.findings.warn(
            f"{table.name}: lists movements at the end of {describe_link(network, stuck[0])}, but none from it, so "
            f'it leads nowhere.{others} If the table is not complete, set network.unlisted_turns = "allowed".'
        )
