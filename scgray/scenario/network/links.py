"""A link table as a network without zones."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from scgray.io.inputs import read_input
from scgray.io.tables.columns import LINKS
from scgray.io.tables.ids import first_like, labels, match_key, repeated, sorted_distinct
from scgray.io.tables.layout import Layout, simplified
from scgray.io.tables.numbers import to_float
from scgray.io.tables.sources import Reading
from scgray.io.tables.table import Table
from scgray.model.arrays import Bools, Floats, Labels
from scgray.model.errors import InputError
from scgray.model.network import Network
from scgray.model.wording import quoted
from scgray.scenario.keys.network import NetworkKeys
from scgray.scenario.network.attributes.capacity import capacities, laneless_links
from scgray.scenario.network.attributes.directions import split_directions
from scgray.scenario.network.attributes.ends import add_ends_from_lines
from scgray.scenario.network.attributes.osm import read_tags
from scgray.scenario.network.attributes.times import closed_links, free_flow_times
from scgray.scenario.network.attributes.uses import CAR, Uses, open_links
from scgray.scenario.network.companions import add_geometries
from scgray.scenario.network.nodes import Nodes
from scgray.scenario.network.places import locate

USUAL_B, USUAL_POWER = 0.15, 4.0


@dataclass(frozen=True, eq=False)
class Links:
    network: Network
    table: Table  # a row per link
    uses: Uses
    allowed: Bools  # [class, link]
    seconds: float | None  # in one unit of the file's times, if known
    row_ids: Labels  # the link id of every row of the file, even of those left out
    row_nodes: Labels  # and every node that those rows name


def read_link_table(keys: NetworkKeys, use: str | None, reading: Reading) -> Table:
    return read_input(keys.links, "network.links", link_layout(keys, use), reading)


def link_layout(keys: NetworkKeys, use: str | None) -> Layout:
    """A toll column that is named for `use` counts as the toll."""
    defaults = {"capacity": keys.default_capacity, "speed": keys.default_speed}
    own = simplified(use or CAR)
    return replace(
        LINKS,
        numbers={
            **LINKS.numbers,
            "toll": f"vdf_toll_{own} vdf_toll_{own}1 toll_{own} toll {LINKS.numbers['toll']}",
        },
        needs=tuple(tuple(field for field in need if defaults.get(field) is None) for need in LINKS.needs),
    )


def build_links(
    rows: Table, nodes: Nodes | None, keys: NetworkKeys, use_names: Sequence[str | None]
) -> Links:
    add_geometries(rows)
    if "from" not in rows or "to" not in rows:
        add_ends_from_lines(rows, nodes)
    row_ids, uses = _link_ids(rows), Uses.of(rows, use_names)
    tails, heads = rows.ids("from", required=True), rows.ids("to", required=True)
    row_nodes = sorted_distinct([*tails.names, *heads.names])
    row_tail, row_head = tails.positions_in(row_nodes), heads.positions_in(row_nodes)
    read_tags(rows)
    allowed = open_links(rows, uses)
    if not (kept := tails.given & heads.given).any():
        raise InputError(f"{rows.name}: has no link with both its ends.")
    if not (kept := kept & allowed.any(axis=0)).any():
        raise InputError(
            f"{rows.name}: has no link that is open to cars. Name the classes' uses under [[classes]]."
        )
    table, back = split_directions(rows.select(kept), row_tail[kept], row_head[kept])
    if (closed := closed_links(table)).any():
        table, back = table.select(~closed), back[~closed]
    capacity = capacities(table, keys)
    if (closed := laneless_links(table, capacity)).any():
        table, back, capacity = table.select(~closed), back[~closed], capacity[~closed]
    if not len(table):
        raise InputError(f"{rows.name}: has only closed links.")

    ends = np.array([row_tail[table.rows], row_head[table.rows]])
    used, ends = np.unique(np.where(back, ends[::-1], ends), return_inverse=True)
    node_ids, (tail, head) = row_nodes[used], ends.reshape(2, -1).astype(np.int32)
    places = locate(table, back, tail, head, node_ids, nodes, keys.crs)
    times = free_flow_times(table, keys, lambda: places.spans(tail, head))
    table.findings.link_units["seconds"] = times.seconds
    plain: dict[str, Any] = plain_attributes(table, keys)
    if not plain["preload"].any():
        del plain["preload"]
    network = Network(
        node_ids=node_ids,
        through=_through(node_ids, table, keys),
        link_ids=row_ids[table.rows],
        tail=tail,
        head=head,
        capacity=capacity * keys.capacity_scale,
        free_flow_time=times.values * keys.time_scale,
        zone_ids=labels([]),
        zone_nodes=np.zeros(0, dtype=np.int32),
        **plain,
        **places.fields(len(table)),
    )
    _check_delay(table, network, keys)
    if "link" not in table:
        _caution_copies(table, network, back)
    return Links(network, table, uses, allowed[:, table.rows], times.seconds, row_ids, row_nodes)


def _link_ids(table: Table) -> Labels:
    if not table.given("link").any():
        return labels(map(str, range(1, len(table) + 1)))
    ids = table.ids("link", required=True)
    table.reject(
        repeated(ids.codes) & ids.given,
        lambda row: (
            f"link id {quoted(ids[row])} is already used on {table.line(first_like(ids.codes, row))}. "
            f'To number the links by row, set network.ignore_columns = ["{table.title("link")}"].'
        ),
    )
    return np.append(ids.names, "")[ids.codes]


def plain_attributes(table: Table, keys: NetworkKeys) -> dict[str, Floats]:
    """[row] the fields of a `Network` that each come from one column. Projects' links get theirs here too."""
    power = table.numbers("power", USUAL_POWER)
    return {
        "b": table.numbers("b", USUAL_B),
        "power": power if keys.conical_alpha is None else np.full(len(table), keys.conical_alpha),
        "length": table.numbers("length", 0.0),
        "toll": table.numbers("toll", 0.0),
        "preload": table.numbers("preload", 0.0) * keys.capacity_scale,
    }


def _check_delay(table: Table, network: Network, keys: NetworkKeys) -> None:
    def link(row: int) -> str:
        tail, head = network.node_ids[[network.tail[row], network.head[row]]]
        return f"link {quoted(network.link_ids[row])} from {quoted(tail)} to {quoted(head)}"

    b, power, congestible = network.b, network.power, network.congestible
    if "b" not in table or "power" not in table:
        table.findings.units["delay"] = f"B = {USUAL_B} and power = {USUAL_POWER:g} where not given (assumed)"
    overflows = np.isinf(network.capacity) | np.isinf(network.free_flow_time)
    table.reject(overflows, lambda _: "capacity or free-flow time is too large to compute with.")
    table.reject(
        (network.capacity == 0) & congestible,
        lambda row: (
            f"{link(row)} has capacity 0, so its delay is infinite. "
            "Give it a capacity, set its B to 0, or remove it. network.default_capacity replaces every 0."
        ),
    )
    if keys.delay == "conical":
        table.reject(
            (b > 0) & (power <= 1),
            lambda row: (
                f"{link(row)} has power {power[row]:g}, but the conical function's α must exceed 1. "
                "Change it, or set network.conical_alpha."
            ),
        )
    elif congestible.any() and "b" not in keys.columns:
        usual_b, usual_power = np.median(b[congestible]), np.median(power[congestible])
        if 2 <= usual_b <= 12 and (usual_power < 1 or "power" not in table):
            table.findings.warn(
                f"{table.name}: the column {quoted(table.title('b'))} is read as the delay function's coefficient, "
                f"but {usual_b:g} looks like its exponent. Set network.columns.b and network.columns.power."
            )
        elif usual_b > 12 and "power" not in table and table.title("b") == "B":
            table.findings.warn(
                f"{table.name}: the column 'B' is read as the delay function's coefficient, but {usual_b:g} looks "
                "like a node. Set network.columns.b to confirm it, or list it in network.ignore_columns."
            )


def _caution_copies(table: Table, network: Network, back: Bools) -> None:
    names = ("tail", "head", "capacity", "free_flow_time", "b", "power", "length", "toll")
    columns = {"back": back, **{name: getattr(network, name) for name in names}}
    rows = pd.util.hash_pandas_object(pd.DataFrame(columns), index=False).to_numpy()
    # A second copy changes nothing where capacity plays no part.
    table.caution(
        repeated(rows) & (network.b > 0),
        lambda row: f"repeats {table.line(first_like(rows, row))}. Both are kept, as parallel links.",
    )


def _through(node_ids: Labels, table: Table, keys: NetworkKeys) -> Bools:
    first = table.metadata.number("FIRST THRU NODE") if keys.first_thru_node is None else keys.first_thru_node
    if first is None or first <= 1:
        return np.ones(len(node_ids), dtype=bool)
    return ~(np.array([to_float(match_key(node)) for node in node_ids]) < first)
