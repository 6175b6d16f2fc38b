"""A table like decision.csv, as a reader sees it: the values in use, with the links that share one together."""

import re

import numpy as np
import pandas as pd

from scgray.model.arrays import Bools, Floats
from scgray.model.wording import counted
from scgray.report.run import Run
from scgray.report.wording import joined

_CAPTION = re.compile(r"(.+?): (?:not )?built(?:; |$)", re.DOTALL)


def in_use(values: Floats) -> Bools:
    """Whether each value is more than a search's leftover."""
    return np.abs(values) > 1e-6 * np.nanmax(np.abs(values), initial=0.0)


def with_groups(run: Run, table: pd.DataFrame) -> pd.DataFrame:
    """With each link's `row` in `Run.links`, and a group, class and period that may be empty."""
    rows = run.located(table)
    groups = run.links["group"].fillna("").to_numpy()[rows["row"]] if "group" in run.links else ""
    return rows.assign(group=groups, **{name: rows.get(name, "") for name in ("class", "period")})


def by_link(run: Run, table: pd.DataFrame) -> pd.DataFrame:
    """`with_groups`, and the `amount` on each link."""
    return with_groups(run, table).assign(amount=lambda rows: rows["value"] * rows.get("factor", 1.0))


def by_value(run: Run, table: pd.DataFrame, *apart: str) -> pd.DataFrame:
    """A row for each value in use, largest first, with its `links` and the `low` and `high` of their amounts.

    Links of no group that have the very same value also share a row, since older runs record no groups.
    Rows that differ in the columns `apart` stay apart.
    """
    rows = by_link(run, table)
    rows = rows[in_use(rows["value"].to_numpy(float))]
    shared = rows.groupby(["group", "value", "class", "period", *apart], sort=False, dropna=False)
    values = shared.agg(low=("amount", "min"), high=("amount", "max")).reset_index()
    members: list[list[int]] = [[] for _ in range(len(values))]
    for value, link in zip(shared.ngroup().tolist(), rows["row"].tolist(), strict=True):
        members[value].append(link)
    values["links"] = pd.Series(members, dtype=object)
    return values.sort_values("high", key=abs, ascending=False, kind="stable", ignore_index=True)


def amount_in_words(run: Run, value: float, low: float, high: float) -> str:
    if run.summary.get("per_length"):
        return f"{run.decision_unit(value)} per {run.units.length or 'unit of length'}"
    return run.decision_unit.range(low, high)


def place_in_words(run: Run, group: str, links: list[int], noun: str = "Link") -> str:
    if group:
        size = int((run.links["group"] == group).sum())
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
