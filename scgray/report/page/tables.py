"""The page's tables, as text."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from scgray.report.run import Run
from scgray.report.wording import aligned, number, percent

_LISTED_LINKS = 15
_MOST_ROWS = 500


class Column(NamedTuple):
    heading: str
    show: Callable[[pd.Series], list[str]] | None = None  # None for text, which is set flush left


class Table(NamedTuple):
    columns: list[Column]
    rows: list[list[str]]
    links: list[int]  # [row] its row in `Run.links`; empty if the rows are not links
    left_out: int


def each(show: Callable[..., str], **settings: Any) -> Callable[[pd.Series], list[str]]:
    return lambda values: [show(value, **settings) for value in values]


def _steps(values: pd.Series) -> list[str]:
    return ["automatic" if pd.isna(value) else number(value, 3) for value in values]


ENDS = {"link": Column("Link"), "from": Column("From"), "to": Column("To")}
_OUTCOME = {
    "status": Column("Status"),
    "objective": Column("Objective", each(number, digits=7)),
    "score": Column("Score", each(percent, decimals=2)),
}
_EFFORT = {
    "iterations": Column("Iterations", each(number)),
    "seconds": Column("Seconds", each(number, digits=3)),
}


def notable_links(run: Run) -> Table:
    """The roads whose flow changed most or, with no before, those that lose the most time."""
    roads = run.links[~run.links["connector"]]
    roads = roads.assign(delay=roads["flow"] * (roads["time"] - roads["free_flow_time"]))
    size = roads["flow_change"].abs() if run.has_baseline else roads["delay"]
    chosen = roads.loc[size.nlargest(_LISTED_LINKS).index]
    extra = {} if run.has_baseline else {"delay": Column("Total delay", aligned)}
    return table_of(chosen, ENDS | _link_columns(run) | extra, chosen.index)


def decision(run: Run) -> Table | None:
    if "link" not in run.all_tables.get("decision", ()):
        return None
    periods = run.by_period() if "period" in run.all_tables["decision"] else [run]
    rows = pd.concat([_decision_rows(own) for own in periods]).sort_values(
        "value", ascending=False, kind="stable"
    )
    is_money = run.summary.get("kind") == "toll" and run.units.currency
    columns = {
        **({"period": Column("Period")} if run.periods else {}),
        "class": Column("Class"),
        "rate": Column("Rate", each(run.units.money) if is_money else aligned),
        "value": Column(run.decision_name, each(run.units.money) if is_money else aligned),
    }
    if run.periods and len(periods) == 1:
        columns["period"] = columns.pop("period")._replace(heading="Flows of")
    if run.summary.get("kind") == "capacity":
        columns["baseline_capacity"] = Column("Capacity before", aligned)
    return table_of(rows, ENDS | columns | _link_columns(run), rows.index) if len(rows) else None


def _decision_rows(run: Run) -> pd.DataFrame:
    values = run.tables["decision"]
    rows = run.links.iloc[run.decision_links].assign(
        value=(values["value"] * values.get("factor", 1.0)).to_numpy()
    )
    if "factor" in values:
        rows["rate"] = values["value"].to_numpy()
    if "class" in values:
        rows["class"] = values["class"].replace("", "all").to_numpy()
    return rows


def classes(run: Run) -> Table | None:
    if not run.summary.get("classes"):
        return None
    rows = pd.DataFrame(run.summary["classes"])
    rows["mean_time"] = rows["total_travel_time"] / rows["trips"]
    if run.has_baseline and "baseline_total_travel_time" in rows:
        before = [entry["trips_before"] for entry in run.summary.get("appraisal", {}).get("classes", ())]
        rows["baseline_mean_time"] = rows["baseline_total_travel_time"] / (before or rows["trips"])
        rows["change"] = rows["mean_time"] / rows["baseline_mean_time"] - 1
    columns = {
        "name": Column("Class"),
        "trips": Column("Trips", aligned),
        "total_travel_time": Column("Total travel time", aligned),
        "baseline_mean_time": Column("Time per trip before", aligned),
        "mean_time": Column("Time per trip", aligned),
        "change": Column("Change", each(percent, decimals=2, signed=True)),
    }
    return table_of(
        rows, columns | ({"tolls_paid": Column("Tolls paid", aligned)} if rows["tolls_paid"].any() else {})
    )


def comparison(run: Run) -> Table | None:
    columns = {
        "method": Column("Method"),
        **_OUTCOME,
        **_EFFORT,
        "seconds_per_iteration": Column("Per iteration", each(number, digits=3)),
        "evaluations": Column("Evaluations", each(number)),
        "message": Column("Message"),
    }
    return _best_first(run.table("comparison"), columns)


def trials(run: Run) -> Table | None:
    columns = {
        "trial": Column("Trial"),
        **_OUTCOME,
        "follower_step": Column("Follower step", _steps),
        "leader_step": Column("Leader step", _steps),
        "leader_decay": Column("Decay", _steps),
        "horizon": Column("Horizon", _steps),
        **_EFFORT,
        "message": Column("Message"),
    }
    return _best_first(run.table("trials"), columns)


def settings(run: Run) -> dict[str, list[tuple[str, str]]]:
    """Groups of labels and values. Settings left to their automatic values are not listed."""
    summary = run.summary
    keys = ("method", "status", "iterations", "evaluations", "seconds", "relative_gap")
    groups = {
        "Run": {key: summary.get(key) for key in keys} | _plain_details(run),
        "Settings": summary.get("settings") or {},
        "Versions": summary.get("versions") or {},
        "Input checksums": {key: value[:12] for key, value in (summary.get("checksums") or {}).items()},
    }
    return {
        title: [
            (key.replace("_", " "), _in_words(value)) for key, value in group.items() if value is not None
        ]
        for title, group in groups.items()
        if group
    }


def _plain_details(run: Run) -> dict[str, Any]:
    """Those that are not tables of their own."""
    details = run.summary.get("details") or {}
    return {
        key: value
        for key, value in details.items()
        if not (isinstance(value, list) and any(isinstance(item, dict | list) for item in value))
    }


def _in_words(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ", ".join(map(_in_words, value))
    return number(value) if isinstance(value, float) else str(value)


def _link_columns(run: Run) -> dict[str, Column]:
    after = " after" if run.has_baseline else ""
    columns = {
        "baseline_flow": Column("Flow before", aligned),
        "flow": Column(f"Flow{after}", aligned),
        "flow_change": Column("Change", partial(aligned, digits=3, signed=True)),
        "baseline_time": Column("Time before", partial(aligned, digits=3)),
        "time": Column(f"Time{after}", partial(aligned, digits=3)),
    }
    if run.links["saturation"].notna().any():
        columns["saturation"] = Column(f"V/C{after}", partial(aligned, digits=3))
    return columns


def _best_first(rows: pd.DataFrame | None, columns: Mapping[str, Column]) -> Table | None:
    return None if rows is None else table_of(rows.sort_values("objective", kind="stable"), columns)


def table_of(rows: pd.DataFrame, columns: Mapping[str, Column], links: Iterable[int] = ()) -> Table:
    present = {name: column for name, column in columns.items() if name in rows}
    listed = rows.head(_MOST_ROWS)
    cells = [
        column.show(listed[name])
        if column.show
        else ["" if pd.isna(cell) else str(cell) for cell in listed[name]]
        for name, column in present.items()
    ]
    text = [list(row) for row in zip(*cells, strict=True)]
    return Table(list(present.values()), text, list(links), len(rows) - len(text))
