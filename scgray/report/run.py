"""A run's summary and tables, joined into what every picture and export needs."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from scgray.model.arrays import Bools, Floats, Ints
from scgray.model.connectors import zone_connectors
from scgray.model.errors import InputError
from scgray.report.kinds import PLAIN_WORDS, WORDS, Words
from scgray.report.units import Unit, Units

LINK_KEY = ["link", "from", "to"]
_NEEDED_COLUMNS = {
    "flows": [*LINK_KEY, "flow", "time"],
    "map_links": [*LINK_KEY, "generated", "congestible", "capacity", "free_flow_time", "volume"],
    "map_nodes": ["node", "x", "y", "zone", "through"],
}


@dataclass(frozen=True, eq=False)
class Run:
    summary: Mapping[str, Any]
    all_tables: Mapping[str, pd.DataFrame]
    chosen_period: str | None = None  # the first by default

    def __post_init__(self) -> None:
        if self.summary.get("status") == "failed":
            raise InputError(f"The run failed, so there is nothing to show: {self.summary.get('message')}")
        for name, columns in _NEEDED_COLUMNS.items():
            if name not in self.all_tables:
                raise InputError(f"The run's folder lacks {name}.csv. Run it again to restore the file.")
            if lacking := [column for column in columns if column not in self.all_tables[name]]:
                raise InputError(f"The run's {name}.csv lacks its column {lacking[0]!r}. Run it again.")

    @property
    def periods(self) -> list[str]:
        return [period["name"] for period in self.summary.get("periods", ())]

    @property
    def period(self) -> str | None:
        """The one that `tables` and `links` show."""
        return self.chosen_period or next(iter(self.periods), None)

    def by_period(self) -> list["Run"]:
        return self._by_period

    @cached_property
    def _by_period(self) -> list["Run"]:
        return [
            self if name == self.period else replace(self, chosen_period=name) for name in self.periods
        ] or [self]

    @cached_property
    def tables(self) -> Mapping[str, pd.DataFrame]:
        return {
            name: table[table["period"] == self.period].reset_index(drop=True) if "period" in table else table
            for name, table in self.all_tables.items()
        }

    @property
    def weight(self) -> float:
        """That of its period in every total."""
        weights = {period["name"]: period["weight"] for period in self.summary.get("periods", ())}
        return weights.get(self.period, 1.0)

    @cached_property
    def units(self) -> Units:
        return Units.of(self.summary)

    @property
    def is_search(self) -> bool:
        """Whether the decision was found, and not given."""
        return self.summary.get("method") not in ("assign", "system-optimum")

    @property
    def has_baseline(self) -> bool:
        """Whether there is a before as well as an after."""
        return "baseline_flow" in self.tables["map_links"]

    @property
    def words(self) -> Words:
        return WORDS.get(self.summary.get("kind") or "toll", PLAIN_WORDS)

    @cached_property
    def decision_unit(self) -> Unit:
        return self.words.unit(self.units)

    def table(self, name: str) -> pd.DataFrame | None:
        """The table, unless it is absent or empty."""
        table = self.tables.get(name)
        return table if table is not None and len(table) else None

    @cached_property
    def nodes(self) -> pd.DataFrame:
        return self.tables["map_nodes"].drop_duplicates("node", ignore_index=True)

    @cached_property
    def links(self) -> pd.DataFrame:
        """map_links with flow, time, tail and head (rows of `nodes`), connector, saturation and decision.

        Saturation is NaN where capacity means nothing. Decision is NaN off the candidates, and the highest
        toll where classes pay different ones.
        """
        links, flows = self.tables["map_links"].copy(), self.tables["flows"]
        listed = ~links["generated"].to_numpy(bool)
        own = links.loc[listed, LINK_KEY]
        if len(own) != len(flows) or (own != flows[LINK_KEY].set_axis(own.index)).any(axis=None):
            raise InputError("The rows of the run's flows.csv have been edited or sorted. Run it again.")
        links["flow"], links["time"] = links["volume"].astype(float), 0.0
        links.loc[listed, ["flow", "time"]] = flows[["flow", "time"]].to_numpy(float)

        tail, head = self._node_rows(links["from"]), self._node_rows(links["to"])
        links["tail"], links["head"] = tail, head
        congestible = links["congestible"].to_numpy(bool)
        is_zone, through = (self.nodes["zone"] != "").to_numpy(bool), self.nodes["through"].to_numpy(bool)
        links["decision"] = self._decision_by_link()
        found = zone_connectors(tail, head, is_zone, through, congestible)
        links["connector"] = ~listed | (found & links["decision"].isna())

        real = ~np.asarray(links.get("placeholder", False))
        for prefix in ("", "baseline_") if self.has_baseline else ("",):
            rated = np.asarray(links.get(f"{prefix}congestible", congestible), bool) & real
            links[f"{prefix}saturation"] = (links[f"{prefix}volume"] / links[f"{prefix}capacity"]).where(
                rated
            )
        if self.has_baseline:
            links["flow_change"] = links["flow"] - links["baseline_flow"]
        return links

    def is_road(self, prefix: str = "") -> Bools:
        """[link] no connector, and neither closed nor unbuilt. With the prefix "baseline_", before the decision."""
        return (~self.links["connector"] & self.links[f"{prefix}time"].notna()).to_numpy()

    @property
    def delay(self) -> pd.Series:
        """[link] flow × the time beyond free flow."""
        return self.links["flow"] * (self.links["time"] - self.links["free_flow_time"]).clip(lower=0)

    def located(self, table: pd.DataFrame) -> pd.DataFrame:
        """The table, with each link's `row` in `links`."""
        rows = [self._link_rows.get(key, -1) for key in _keys(table)]
        if -1 in rows:
            raise InputError("A table of the run names a link that its network lacks. Run it again.")
        return table.assign(row=np.array(rows, np.int64)).reset_index(drop=True)

    @cached_property
    def _link_rows(self) -> dict[str, int]:
        """The first, where several have one key."""
        keys = _keys(self.tables["map_links"])
        return dict(zip(reversed(keys), reversed(range(len(keys))), strict=True))

    def _node_rows(self, ids: pd.Series) -> Ints:
        rows = pd.Index(self.nodes["node"]).get_indexer(ids)
        if (rows < 0).any():
            raise InputError("The run's map_nodes.csv lacks nodes that its links use. Run it again.")
        return rows

    def _decision_by_link(self) -> Floats:
        if "decision" in self.tables["map_links"]:
            return self.tables["map_links"]["decision"].to_numpy(float)
        if (decision := self.table("decision")) is not None and "link" in decision:
            return self.highest_amounts(decision)
        return np.full(len(self.tables["map_links"]), np.nan)

    def highest_amounts(self, decision: pd.DataFrame) -> Floats:
        """[link] the most that one period's decision puts on it for any class, or NaN. Charges that meet add up."""
        rows, count = self.located(decision), len(self.tables["map_links"])
        amounts = (rows["value"] * rows.get("factor", 1.0)).astype(float)
        payer = rows["class"].fillna("") if "class" in rows else pd.Series("", rows.index)
        sums = amounts.groupby([rows["row"], payer]).sum().unstack().reindex(range(count))
        of_all = sums.pop("") if "" in sums else pd.Series(np.nan, sums.index)
        return of_all.add(sums.max(axis=1), fill_value=0).to_numpy(float)


def _keys(table: pd.DataFrame) -> list[str]:
    return list(map("\0".join, zip(*(table[name].astype(str).tolist() for name in LINK_KEY), strict=True)))
