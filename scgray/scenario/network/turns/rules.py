"""Read turn rules: GMNS's movements, a plain table, and DTALite's column of banned next nodes."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from scgray.io.tables.cells import Cells
from scgray.io.tables.ids import MISSING, Ids, positions
from scgray.io.tables.layout import simplified
from scgray.io.tables.table import Table
from scgray.model.arrays import Bools, Floats, Ints
from scgray.model.wording import quoted
from scgray.scenario.keys.network import NetworkKeys
from scgray.scenario.network.attributes.units import SECONDS, unit_of
from scgray.scenario.network.links import Links

BANNED = np.inf  # as a penalty

_BAN_WORDS = ("ban", "banned", "prohibited", "forbidden", "no", "x")
_NEVER = 9999.0  # a penalty from here up is a way of writing a ban


def lists_all_turns(table: Table) -> bool:
    """Whether it is GMNS's movement table, whose rows are the turns that exist."""
    return simplified(table.headers.get("from_link", "")) == "iblinkid" and not (
        "banned" in table or "allowed" in table or "rule" in table
    )


def table_rules(table: Table, links: Links, keys: NetworkKeys) -> pd.DataFrame:
    """A row per turn named: the links `before` and `after`, and a column per class with its scaled penalty.

    `only` marks a turn that is the one way on from its link, and `is_ban` a row that forbids its turn.
    """
    found = _find_turns(table, links)
    row, only = found["row"].to_numpy(), table.ids("rule").where(lambda rule: rule.lower().startswith("only"))
    penalty = _penalties(table, links, keys, only)
    is_ban = penalty == BANNED
    if lists_all_turns(table):
        admitted = links.uses.admitted(table)
    else:
        admitted = np.ones((len(links.uses.names), len(table)), dtype=bool)
        # Here the uses are those whom the rule concerns.
        penalty = np.where(links.uses.admitted(table), penalty, 0.0)
    by_class = np.where(admitted, penalty, BANNED)[:, row]
    turns = found[["before", "after"]].assign(only=only[row], is_ban=is_ban[row])
    return turns.join(pd.DataFrame(by_class.T, index=found.index))


def banned_by_next_node(links: Links) -> tuple[Ints, Ints]:
    """The links before and after each turn that the link table bans, by naming the node it would lead to."""
    table, network = links.table, links.network
    cells = table.ids("banned_next")
    words = [re.findall(r"[^;,|\s]+", name) for name in cells.names]
    named = pd.DataFrame({"code": range(len(words)), "id": words}).explode("id").dropna()
    rules = pd.DataFrame({"before": np.arange(len(table)), "code": cells.codes}).merge(named, on="code")
    rules["via"], rules["to"] = network.head[rules["before"]], positions(rules["id"], network.node_ids)
    leaving = pd.DataFrame({"after": np.arange(len(table)), "via": network.tail, "to": network.head})
    found = rules.merge(leaving, on=["via", "to"])
    # 0 stands for none. A two-way row's rule concerns only one of its links.
    lost = np.isin(table.rows, table.rows[rules.loc[rules["id"] != "0", "before"]])
    table.caution(
        lost & ~np.isin(table.rows, table.rows[found["before"]]),
        lambda row: f"{table.title('banned_next')} is {quoted(cells[row])}, but no link leads on to there.",
    )
    return found["before"].to_numpy(), found["after"].to_numpy()


def _find_turns(table: Table, links: Links) -> pd.DataFrame:
    """The `row`, `before` and `after` of each match. Rows about links that were left out match nothing."""
    network, count = links.network, len(links.table)
    by_link = "from_link" in table and "to_link" in table
    sides = [
        table.ids(field, required=True) for field in (("from_link", "to_link") if by_link else ("from", "to"))
    ]
    via = table.ids("via", required=not by_link)
    known, kept, what = (
        (links.row_ids, network.link_ids, "link") if by_link else (links.row_nodes, network.node_ids, "node")
    )
    unknown, left_out = np.zeros(len(table), dtype=bool), np.zeros(len(table), dtype=bool)
    for ids, everything, present, noun in [
        *((ids, known, kept, what) for ids in sides),
        (via, links.row_nodes, network.node_ids, "node"),
    ]:
        absent = ids.given & (ids.positions_in(everything) == MISSING)
        _reject_unknown(table, absent, ids, noun)
        unknown |= absent
        left_out |= ids.given & (ids.positions_in(present) == MISSING)

    # A link is known by its id, or by the node at its far end.
    link_key = positions(network.link_ids, kept) if by_link else None
    arriving, leaving = (
        pd.DataFrame(
            {name: np.arange(count), "via": near, f"{name}_key": far if link_key is None else link_key}
        )
        for name, near, far in (("before", network.head, network.tail), ("after", network.tail, network.head))
    )
    rows = pd.DataFrame({"row": np.arange(len(table)), "stated": via.positions_in(network.node_ids)})
    rows["before_key"], rows["after_key"] = (ids.positions_in(kept) for ids in sides)
    found = rows.merge(arriving, on="before_key")
    found = found[(found["via"] == found["stated"]) | ~via.given[found["row"]]]
    found = found.merge(leaving, on=["via", "after_key"])
    unmatched = ~np.isin(np.arange(len(table)), found["row"]) & ~left_out & sides[0].given & sides[1].given

    def no_turn(row: int) -> str:
        at = f" at node {quoted(via[row])}" if via.given[row] else ""
        return f"the network has no turn from {what} {quoted(sides[0][row])} to {what} {quoted(sides[1][row])}{at}."

    table.reject(unmatched & ~unknown, no_turn)
    return found


def _reject_unknown(table: Table, absent: Bools, ids: Ids, noun: str) -> None:
    table.reject(absent, lambda row: f"the network has no {noun} {quoted(ids[row])}.")


def _penalties(table: Table, links: Links, keys: NetworkKeys, only: Bools) -> Floats:
    """[row] in the network's scaled time. In a plain table, a row that gives no penalty is a ban."""
    is_gmns = simplified(table.headers.get("from_link", "")) == "iblinkid"
    if "penalty" in table and (cells := table.columns["penalty"]).values.dtype == object:
        worded = [str(value).lower() in _BAN_WORDS for value in cells.values]
        table = replace(
            table,
            columns={**table.columns, "penalty": Cells(cells.codes, np.where(worded, "inf", cells.values))},
        )
    penalty = table.numbers("penalty", 0.0, signed=True, unbounded=True)
    banned = (
        (penalty < 0) | (penalty >= _NEVER) | table.flags("banned", False) | ~table.flags("allowed", True)
    )
    if not lists_all_turns(table) and "banned" not in table and "allowed" not in table:
        unpriced = ~table.given("penalty") & ~only
        banned |= unpriced
        if table.given("penalty").any() and "rule" not in table:
            table.caution(
                unpriced,
                lambda _: (
                    f"{table.title('penalty')} is empty, which is taken for a ban. Write 'banned' or 0."
                ),
            )
    penalty = np.where(banned | np.isnan(penalty), 0.0, penalty)
    if penalty.any():
        penalty *= _file_units(table, links, is_gmns, float(np.median(penalty[penalty > 0])), keys)
    return np.where(banned, BANNED, penalty * keys.time_scale)


def _file_units(table: Table, links: Links, is_gmns: bool, typical: float, keys: NetworkKeys) -> float:
    """How many of the link table's units of time make one of the penalties'."""
    text, unit = unit_of(table, "penalty", "time")
    findings, unit = table.findings, unit or ("s" if is_gmns and not text else None)
    if text and not unit:
        findings.error(f"{table.name}: {quoted(text)} is not a known unit of time. Write s, min or h.")
    findings.units["turn penalty"] = unit or "as the links' times"
    if unit is None:
        times = links.network.free_flow_time / keys.time_scale
        if times.any() and typical > 5 * np.median(times[times > 0]) and typical >= 5:
            findings.warn(
                f"{table.name}: penalties are taken to be in the unit of the links' times, so a typical one is "
                f"{typical / np.median(times[times > 0]):,.3g} times a typical link's time. If they are seconds, "
                "name the column 'penalty (s)'."
            )
        return 1.0
    if links.seconds is None:
        findings.warn(
            f"{table.name}: its penalties are in {unit}, and the links' times are taken to be in minutes. "
            "Set network.time_unit to confirm or correct that."
        )
    return SECONDS[unit] / (links.seconds or SECONDS["min"])
