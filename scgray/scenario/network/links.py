"""The link file, in TNTP, GMNS or as a plain table, as a network without zones."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from scgray.io.inputs import read_input
from scgray.io.tables.columns import LINKS, simplified, unit_in
from scgray.io.tables.ids import Ids, first_like, labels, match_key, repeated, sorted_distinct
from scgray.io.tables.metadata import Metadata
from scgray.io.tables.numbers import to_float
from scgray.io.tables.sources import Reading
from scgray.io.tables.table import Table
from scgray.model.arrays import Bools, Floats, Labels
from scgray.model.errors import InputError
from scgray.model.network import Network
from scgray.model.wording import quoted
from scgray.scenario.keys.network import NetworkKeys
from scgray.scenario.network.units import minutes_from_speed

USUAL_B, USUAL_POWER = 0.15, 4.0


@dataclass(frozen=True, eq=False)
class Links:
    network: Network
    metadata: Metadata
    is_gmns: bool


def read_links(keys: NetworkKeys, reading: Reading) -> Links:
    table = read_input(keys.links, "network.links", LINKS, reading)
    metadata = table.metadata
    is_gmns = simplified(table.headers.get("from", "")) == "fromnodeid"
    tails, heads = table.ids("from", required=True), table.ids("to", required=True)
    node_ids = sorted_distinct([*tails.names, *heads.names])
    tail, head = tails.positions_in(node_ids), heads.positions_in(node_ids)
    link_ids = _link_ids(table)
    values = _link_values(table, keys, is_gmns)
    _check_delay(table, keys, values, link_ids, tails, heads)
    if "link" not in table:
        _caution_copies(table, {"tail": tail, "head": head, **values})

    # A two-way row gives two links, one after the other.
    directions = np.where(table.flags("directed", default=True), 1, 2) * (tails.given & heads.given)
    row = np.repeat(np.arange(len(table)), directions)
    if not len(row):
        raise InputError(f"{table.name}: has no link with both its ends.")
    back = np.diff(row, prepend=-1) == 0
    first_through = (
        metadata.number("FIRST THRU NODE") if keys.first_thru_node is None else keys.first_thru_node
    )
    network = Network(
        node_ids=node_ids,
        through=_through(node_ids, first_through),
        link_ids=link_ids[row],
        tail=np.where(back, head[row], tail[row]),
        head=np.where(back, tail[row], head[row]),
        capacity=values["capacity"][row],
        free_flow_time=values["free_flow_time"][row],
        b=values["b"][row],
        power=values["power"][row],
        length=values["length"][row],
        toll=values["toll"][row],
        zone_ids=labels([]),
        zone_nodes=np.zeros(0, dtype=np.int32),
    )
    return Links(network, metadata, is_gmns)


def _link_ids(table: Table) -> Labels:
    if not table.given("link").any():
        return labels(map(str, range(1, len(table) + 1)))
    ids = table.ids("link", required=True)
    table.reject(
        repeated(ids.codes) & ids.given,
        lambda row: (
            f"link id {quoted(ids[row])} is already used on {table.line(first_like(ids.codes, row))}."
        ),
    )
    return np.append(ids.names, "")[ids.codes]


def _link_values(table: Table, keys: NetworkKeys, is_gmns: bool) -> dict[str, Floats]:
    """[row] each of the network's numbers, scaled."""
    values = {
        "capacity": _capacity(table, keys, is_gmns) * keys.capacity_scale,
        "free_flow_time": _free_flow_time(table, keys, is_gmns) * keys.time_scale,
        "b": table.numbers("b", USUAL_B),
        "power": table.numbers("power", USUAL_POWER),
        "length": table.numbers("length", 0.0),
        "toll": table.numbers("toll", 0.0),
    }
    if keys.conical_alpha is not None:
        values["power"] = np.full(len(table), keys.conical_alpha)
    overflows = np.isinf(values["capacity"]) | np.isinf(values["free_flow_time"])
    table.reject(overflows, lambda _: "capacity or free-flow time is too large to compute with.")
    if "b" not in table or "power" not in table:
        table.findings.units["delay"] = f"B = {USUAL_B} and power = {USUAL_POWER:g} where not given (assumed)"
    return values


def _capacity(table: Table, keys: NetworkKeys, is_gmns: bool) -> Floats:
    if "capacity" not in table:
        return table.numbers("vdf_cap1")
    whole = table.given("vdf_cap1") & ("capacity" not in keys.columns)
    capacity = table.numbers("capacity", where=~whole)
    per_lane = is_gmns if keys.capacity_per_lane is None else keys.capacity_per_lane
    if keys.capacity_per_lane and "lanes" not in table:
        table.findings.error(f"{table.name}: has no column 'lanes', which network.capacity_per_lane needs.")
    if per_lane and "lanes" in table and not whole.all():
        capacity = capacity * table.numbers("lanes", 1.0, where=~whole)
        table.findings.units["capacity"] = "per lane, multiplied by lanes"
    elif keys.capacity_per_lane is None and table.given("lanes").any() and not whole.all():
        table.findings.warn(
            f"{table.name}: capacity is taken to be for the whole link, and the lanes column is ignored. "
            "Set network.capacity_per_lane to true or false."
        )
    table.findings.units.setdefault("capacity", "for the whole link, over the period of the demand")
    return np.where(whole, table.numbers("vdf_cap1", where=whole), capacity)


def _free_flow_time(table: Table, keys: NetworkKeys, is_gmns: bool) -> Floats:
    derived = ~table.given("free_flow_time") & ("length" in table and "speed" in table)
    time = table.numbers("free_flow_time", where=~derived)
    unit = unit_in(table.headers.get("free_flow_time", ""))
    table.findings.units["time"] = f"{unit} (from {table.name})" if unit else "as in the link file"
    if not derived.any():
        return time
    return np.where(derived, minutes_from_speed(table, derived, keys, is_gmns), time)


def _check_delay(
    table: Table, keys: NetworkKeys, values: dict[str, Floats], link_ids: Labels, tails: Ids, heads: Ids
) -> None:
    def link(row: int) -> str:
        return f"link {quoted(link_ids[row])} from {quoted(tails[row])} to {quoted(heads[row])}"

    b, power = values["b"], values["power"]
    table.reject(
        (values["capacity"] == 0) & (b > 0) & (power > 0) & (values["free_flow_time"] > 0),
        lambda row: (
            f"{link(row)} has capacity 0, so its delay is infinite. "
            "Give it a capacity, set its B to 0, or remove it."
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


def _caution_copies(table: Table, columns: dict[str, np.ndarray]) -> None:
    rows = pd.util.hash_pandas_object(pd.DataFrame(columns), index=False).to_numpy()
    # A second copy changes nothing where capacity plays no part.
    table.caution(
        repeated(rows) & (columns["b"] > 0),
        lambda row: f"repeats {table.line(first_like(rows, row))}. Both are kept, as parallel links.",
    )


def _through(node_ids: Labels, first_through: float | None) -> Bools:
    if first_through is None or first_through <= 1:
        return np.ones(len(node_ids), dtype=bool)
    return ~(np.array([to_float(match_key(node)) for node in node_ids]) < first_through)
