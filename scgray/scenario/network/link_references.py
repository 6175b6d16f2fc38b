"""Find the links that a table names by id, by their two ends, or by both."""

import numpy as np
import pandas as pd

from scgray.io.tables.ids import MISSING, match_key, positions
from scgray.io.tables.table import Table
from scgray.model.arrays import Bools, Ints
from scgray.model.network import Network
from scgray.model.wording import listed, quoted


def describe_link(network: Network, link: int) -> str:
    tail, head = network.node_ids[network.tail[link]], network.node_ids[network.head[link]]
    return f"link {quoted(network.link_ids[link])} from {quoted(tail)} to {quoted(head)}"


def rows_of(table: Table, row: Ints, selected: Bools) -> Bools:
    """[row of the table] whether any of its matches is selected."""
    return np.bincount(row[selected], minlength=len(table)) > 0


def find_links(table: Table, network: Network) -> tuple[Ints, Ints]:
    """The row and the link of each match, in row order. The id of a two-way row matches both directions."""
    ids, tails, heads = table.ids("link"), table.ids("from"), table.ids("to")
    tail, head = tails.positions_in(network.node_ids), heads.positions_in(network.node_ids)
    shown, (from_node, to_node) = network.listed_links, network.ends
    links = pd.DataFrame({"tail": from_node[shown], "head": to_node[shown]})
    links["link"] = links.index
    links["id"] = positions(network.link_ids[shown], ids.names) if len(ids.names) else MISSING
    rows = pd.DataFrame({"row": np.arange(len(table)), "id": ids.codes, "tail": tail, "head": head})

    has_ends = tails.given & heads.given
    table.reject(~ids.given & ~has_ends, lambda _: "names no link. Give its id, or both from and to.")
    by_id = rows[ids.given].merge(links, on="id", suffixes=("_given", ""))
    row = by_id["row"].to_numpy()
    agrees = (~tails.given[row] | (by_id["tail"] == tail[row])) & (
        ~heads.given[row] | (by_id["head"] == head[row])
    )
    by_ends = rows[~ids.given & has_ends].merge(links, on=["tail", "head"])
    matches = pd.concat([by_id[agrees], by_ends]).sort_values(["row", "link"])
    match_row, match_link = matches["row"].to_numpy(np.int64), matches["link"].to_numpy(np.int64)
    count = np.bincount(match_row, minlength=len(table))

    def ends(row: int) -> str:
        return f"from {quoted(tails[row])} to {quoted(heads[row])}"

    def unknown_id(row: int) -> str:
        same = [link for link, name in enumerate(network.link_ids) if match_key(name) == match_key(ids[row])]
        if not same:
            return f"the network has no link {quoted(ids[row])}."
        return f"says {ends(row)}, but the network has {describe_link(network, same[0])}."

    def unknown_ends(row: int) -> str:
        opposite = ((links["tail"] == head[row]) & (links["head"] == tail[row])).any()
        return f"the network has no link {ends(row)}{', only one the other way' if opposite else ''}."

    def parallel(row: int) -> str:
        names = listed(network.link_ids[match_link[match_row == row]])
        return f"the parallel links {names} all run {ends(row)}. Choose one in a 'link' column."

    table.reject(ids.given & (count == 0), unknown_id)
    table.reject(~ids.given & has_ends & (count == 0), unknown_ends)
    ambiguous = ~ids.given & (count > 1)
    table.reject(ambiguous, parallel)
    return match_row[~ambiguous[match_row]], match_link[~ambiguous[match_row]]
