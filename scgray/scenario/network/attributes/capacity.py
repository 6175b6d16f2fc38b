"""A link's capacity, from a column that may count one lane or all of them."""

import re

import numpy as np
import pandas as pd

from scgray.io.tables.table import Table
from scgray.model.arrays import Bools, Floats
from scgray.model.wording import counted, quoted
from scgray.scenario.keys.network import NetworkKeys
from scgray.scenario.network.attributes.defaults import with_default
from scgray.scenario.network.dialects import dialect_of

_MOST_PER_LANE = 2700.0  # vehicles in an hour; the best motorway lanes carry about 2,400
_SAYS_PER_LANE = re.compile(r"(per|/)[\W_]*(lane|ln)|lane[\W_]*cap|phpl", re.IGNORECASE)
_SAYS_WHOLE = re.compile(r"(link|total)[\W_]*cap", re.IGNORECASE)
_SETTLE = "Set network.capacity_per_lane to true or false."


def capacities(table: Table, keys: NetworkKeys) -> Floats:
    """[row] for the whole link, before network.capacity_scale."""
    whole = table.given("vdf_cap1") & ("capacity" not in keys.columns or "capacity" not in table)
    if "capacity" not in table and keys.default_capacity is None:
        whole[:] = True
    capacity, defaulted = with_default(table, "capacity", ~whole, keys.default_capacity)
    own = ~whole & ~defaulted
    per_lane = defaulted | (own if own.any() and _is_per_lane(table, capacity, own, keys) else False)
    stated = per_lane[own].any() if own.any() else keys.capacity_per_lane
    table.findings.link_units["per_lane"] = bool(
        defaulted.any() and "lanes" in table if stated is None else stated
    )
    if per_lane.any():
        capacity = np.where(per_lane, capacity * _lanes(table, per_lane, defaulted), capacity)
    _caution_same_as_per_lane(table, whole, keys)
    if per_lane.any() and "lanes" in table:
        table.findings.units["capacity"] = "per lane, multiplied by lanes"
    else:
        table.set_aside("lanes")
        table.findings.units["capacity"] = "for the whole link, over the period of the demand"
    capacity = np.where(whole, table.numbers("vdf_cap1", where=whole), capacity)
    return capacity * _peak_load_factor(table)


def laneless_links(table: Table, capacity: Floats) -> Bools:
    """[row] whether it has no capacity for want of lanes, which closes a link unless it has no delay."""
    lanes, stated, b, time = map(table.unchecked_numbers, ("lanes", "capacity", "b", "free_flow_time"))
    closed = (capacity == 0) & (lanes == 0) & (stated > 0) & (b != 0) & (time != 0)
    closed &= table.given("free_flow_time") | (table.unchecked_numbers("length") != 0)
    table.caution(closed, lambda _: f"{table.title('lanes')} is 0, so the link is closed and left out.")
    return closed


def per_lane_by_header(table: Table) -> bool | None:
    """None if the name of the column does not say."""
    header = table.headers.get("capacity", "")
    return True if _SAYS_PER_LANE.search(header) else False if _SAYS_WHOLE.search(header) else None


def _lanes(table: Table, rows: Bools, defaulted: Bools) -> Floats:
    lanes = table.numbers("lanes", 1.0, where=rows)
    return np.where(defaulted & (lanes == 0), 1.0, lanes)


def _is_per_lane(table: Table, capacity: Floats, rows: Bools, keys: NetworkKeys) -> bool:
    findings, header, dialect = table.findings, table.headers.get("capacity", ""), dialect_of(table)
    says_per_lane = per_lane_by_header(table)
    if "lanes" not in table:
        if keys.capacity_per_lane:
            findings.error(f"{table.name}: has no column 'lanes', which network.capacity_per_lane needs.")
        elif says_per_lane and keys.capacity_per_lane is None:
            findings.warn(
                f"{table.name}: has {quoted(header)} but no column of lanes, so each link counts as one lane. "
                "Name that column as network.columns.lanes, or set network.capacity_per_lane = false."
            )
        return False
    if keys.capacity_per_lane is not None:
        return keys.capacity_per_lane
    if says_per_lane is not None or (dialect == "aequilibrae" and table.layers):
        return bool(says_per_lane)
    if dialect == "gmns":
        return not _counts_all_lanes(table, capacity, rows)
    if table.given("lanes").any():
        findings.warn(
            f"{table.name}: capacity is taken to be for the whole link, and the lanes column is ignored. {_SETTLE}"
        )
    return False


def _caution_same_as_per_lane(table: Table, whole: Bools, keys: NetworkKeys) -> None:
    """Versions of DTALite differ in whether VDF_cap1 counts the lanes."""
    if keys.capacity_per_lane is not False and whole.any():
        stated, one, lanes = map(table.unchecked_numbers, ("vdf_cap1", "capacity", "lanes"))
        wide = whole & (lanes > 1)
        if wide.any() and ((stated == one) & (one <= _MOST_PER_LANE))[wide].mean() > 0.9:
            table.findings.warn(
                f"{table.name}: {quoted(table.title('vdf_cap1'))} is taken to be for the whole link, but equals the "
                "capacity of one lane. If it is per lane, list it in network.ignore_columns. If not, set "
                "network.capacity_per_lane = false."
            )


def _counts_all_lanes(table: Table, capacity: Floats, rows: Bools) -> bool:
    """Whether a GMNS table breaks its standard: its capacities are too high, and go up with the lanes."""
    lanes = table.numbers("lanes", 1.0, where=rows)
    rows = rows & (lanes > 0) & (capacity > 0)
    share = capacity / lanes
    # What is too high even for all the lanes stands for "no limit", or covers several hours.
    impossible = rows & (capacity > _MOST_PER_LANE) & (share <= _MOST_PER_LANE)
    if not impossible.any():
        return False
    links = pd.DataFrame({"lanes": lanes, "whole": capacity.round(), "share": share.round()})[rows]
    # A value that recurs with another number of lanes is a value per lane.
    recurs = {
        name: (links.groupby(name)["lanes"].transform("nunique") > 1)[impossible[rows]].mean()
        for name in ("whole", "share")
    }
    too_high = rows & (share > _MOST_PER_LANE)
    counts_all = recurs["share"] > max(recurs["whole"], 0.5) and too_high.sum() < rows.sum() / 2
    row = int(np.argmax(np.where(impossible, capacity, 0)))
    start = (
        f"{table.place(row)}: no lane carries {capacity[row]:,.6g} vehicles in an hour, and "
        f"{counted(impossible.sum(), 'link')} would need more than {_MOST_PER_LANE:,.0f}."
    )
    verdict = (
        "Capacity rises with the lanes, so it is taken to count them all already, although GMNS has it per lane."
        if counts_all
        else "Capacity is multiplied by lanes, as GMNS has it, but it may count them all already."
    )
    table.findings.warn(f"{start} {verdict} {_SETTLE}")
    return bool(counts_all)


def _peak_load_factor(table: Table) -> Floats:
    """TAPLite divides the flow by it, which is to multiply the capacity."""
    factor = table.numbers("plf", 1.0)
    factor[factor == 0] = 1.0
    if (factor != 1).any():
        table.findings.notes.append(
            f"{table.name}: capacity is multiplied by {quoted(table.title('plf'))}. For a period longer than an "
            "hour, set network.capacity_scale to its hours."
        )
    return factor
