"""A table like decision.csv, as a reader sees it: the values in use, with the links that share one together."""

import re
from typing import Any

import numpy as np
import pandas as pd

from scgray.model.arrays import Bools, Floats
from scgray.model.wording import counted
from scgray.report.run import Run
from scgray.report.wording import joined

_CAPTION = re.compile(r"(.+?): (?:not )?built(?:; |$)", re.DOTALL)
_PAID_FOR = {"entry": "per entry", "crossing": "per crossing", "presence": "per entry or start inside"}


def in_use(values: Floats) -> Bools:
    """Whether each value is more than a search's leftover."""
    return np.abs(values) > 1e-6 * np.nanmax(np.abs(values), initial=0.0)


def with_groups(run: Run, table: pd.DataFrame) -> pd.DataFrame:
    """With each link's `row` in `Run.links`, and a group or area, class, period and charge that may be empty."""
    rows = run.located(table)
    groups = run.links["group"].fillna("").to_numpy()[rows["row"]] if "group" in run.links else ""
    if "cordon_nodes" in run.all_tables:
        groups = "Gates"
    if "area" in rows:
        groups = np.where(rows["area"] == "", groups, rows["area"])
    return rows.assign(group=groups, **{name: rows.get(name, "") for name in ("class", "period", "charge")})


def by_link(run: Run, table: pd.DataFrame) -> pd.DataFrame:
    """`with_groups`, and the `amount` on each link."""
    return with_groups(run, table).assign(amount=lambda rows: rows["value"] * rows.get("factor", 1.0))


def by_value(run: Run, table: pd.DataFrame, *apart: str) -> pd.DataFrame:
    """A row for each value in use, largest first, with its `links` and the `low` and `high` of their amounts.

    Links of no group that have the very same value also share a row, since older runs record no groups.
    An area's price has one row for all its `periods`. Rows that differ in the columns `apart` stay apart.
    """
    rows = by_link(run, table)
    rows = rows[in_use(rows["value"].to_numpy(float))]
    rows = rows.assign(own_period=rows["period"].where(rows["charge"] == "", ""))
    keys = ["group", "charge", "value", "class", "own_period", *apart]
    shared = rows.groupby(keys, sort=False, dropna=False)
    values = shared.agg(
        low=("amount", "min"), high=("amount", "max"), period=("period", "first")
    ).reset_index()
    for name, column in (("links", "row"), ("periods", "period")):
        members: list[dict[Any, None]] = [{} for _ in range(len(values))]
        for value, member in zip(shared.ngroup().tolist(), rows[column].tolist(), strict=True):
            members[value][member] = None
        values[name] = pd.Series(list(map(list, members)), dtype=object)
    return values.sort_values("high", key=abs, ascending=False, kind="stable", ignore_index=True)


def amount_in_words(run: Run, value: float, low: float, high: float, charge: str = "") -> str:
    if charge in _PAID_FOR:
        return f"{run.decision_unit(high)} {_PAID_FOR[charge]}"
    if charge or run.summary.get("per_length"):
        return f"{run.decision_unit(value)} per {run.units.length or 'unit of length'}"
    return run.decision_unit.range(low, high)


def place_in_words(run: Run, group: str, links: list[int], noun: str = "Link") -> str:
    if group:
        size = max(int(np.sum(run.links.get("group", "") == group)), len(links))  # no link names its areas
        return f"{group} ({'' if len(links) >= size else f'{len(links):,} of '}{counted(size, 'link')})"
    ids = list(dict.fromkeys(run.links["link"].iat[link] for link in links))
    if len(links) > 1:
        return f"{noun}s {joined(ids)}" if len(ids) > 1 else f"{noun} {ids[0]} (both ways)"
    return f"{noun} {ids[0]} ({run.links['from'].iat[links[0]]} → {run.links['to'].iat[links[0]]})"


def project_links(run: Run) -> dict[str, list[int]]:
    """Each project's rows in `Run.links`."""
    links: dict[str, list[int]] = {}
    for row, caption in run.links.get("projects", pd.Series(dtype=object)).dropna().items():
        for name in _CAPTION.findall(caption):
            links.setdefault(name, []).append(row)
    return links
