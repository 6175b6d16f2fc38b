"""The traffic in detail: by period, by class and by link."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from scgray.report.decision import place_in_words, with_groups
from scgray.report.page.parts import Part, Section
from scgray.report.page.tables import ENDS, Column, Focus, on_links, table_of
from scgray.report.page.topics.outcome import is_over_capacity
from scgray.report.run import Run
from scgray.report.units import CHANGE, LINKS, RATIO, TRIPS, VEHICLES, Exact, Percentage

_LISTED_LINKS, _MAIN_ZONES = 15, 3
_WHOLE_PERCENT = Percentage(decimals=0)


def links_by_period(run: Run) -> pd.DataFrame:
    """`Run.links` of all periods, with their `row` and `delay`, and whether each is or was a `road`."""
    before = "baseline_" if run.has_baseline else ""
    tables = [
        own.links.assign(row=own.links.index, delay=own.delay, road=own.is_road() | own.is_road(before))
        for own in run.by_period()
    ]
    return pd.concat(tables, ignore_index=True)


def link_columns(run: Run) -> dict[str, Column]:
    after, duration = " after" if run.has_baseline else "", run.units.duration
    columns = {
        "baseline_flow": Column("Flow before", VEHICLES),
        "flow": Column(f"Flow{after}", VEHICLES),
        "flow_change": Column("Change", VEHICLES, signed=True),
        "baseline_time": Column("Time before", duration),
        "time": Column(f"Time{after}", duration),
    }
    if run.links["saturation"].notna().any():
        columns["saturation"] = Column(f"Volume{after}", RATIO)
    return columns


def periods(run: Run) -> Iterator[Part]:
    if not run.periods:
        return
    states = {"baseline_": " before", "": " after"} if run.has_baseline else {"": ""}
    rows = pd.DataFrame({"period": run.periods, "weight": [own.weight for own in run.by_period()]})
    columns = {"period": Column("Period"), "weight": Column("Counts in totals", Exact("times"))}
    for prefix, state in states.items():
        times = [(own.links[f"{prefix}flow"] * own.links[f"{prefix}time"]).sum() for own in run.by_period()]
        rows[f"{prefix}time"], columns[f"{prefix}time"] = (
            times,
            Column(f"Travel time{state}", run.units.vehicle_time),
        )
    for prefix, state in states.items() if run.links["saturation"].notna().any() else ():
        rows[f"{prefix}over"] = [is_over_capacity(own, prefix).sum() for own in run.by_period()]
        columns[f"{prefix}over"] = Column(f"Over capacity{state}", LINKS)
    focus = (Focus(layer="congestion", period=name) for name in run.periods)
    yield Section("periods", "Periods", [table_of(rows, columns, focus)])


def classes(run: Run) -> Iterator[Part]:
    if not run.summary.get("classes"):
        return
    rows, units = pd.DataFrame(run.summary["classes"]), run.units
    rows["mean_time"] = rows["total_travel_time"] / rows["trips"]
    if run.has_baseline and "baseline_total_travel_time" in rows:
        before = [entry["trips_before"] for entry in run.summary.get("appraisal", {}).get("classes", ())]
        rows["baseline_mean_time"] = rows["baseline_total_travel_time"] / (before or rows["trips"])
        rows["change"] = rows["mean_time"] / rows["baseline_mean_time"] - 1
    columns = {
        "name": Column("Class"),
        "trips": Column("Demand", TRIPS),
        "total_travel_time": Column("Total travel time", units.vehicle_time),
        "baseline_mean_time": Column("Time per trip before", units.duration),
        "mean_time": Column("Time per trip", units.duration),
        "change": Column("Change", CHANGE, signed=True),
    }
    if rows["tolls_paid"].any():
        columns["tolls_paid"] = Column("Tolls paid", units.money)
    yield Section("classes", "Traveller classes", [table_of(rows, columns)])


def notable_links(run: Run) -> Iterator[Part]:
    """The roads whose flow changed most or, with no before, those that lose the most time."""
    links = links_by_period(run)
    columns = ENDS | {"period": Column("Period")} | link_columns(run)
    if run.has_baseline:
        title, note, size = "Links that changed most", "By the change in flow", links["flow_change"].abs()
    else:
        title, note, size = (
            "Links with the most delay",
            "Delay is flow × time beyond free flow",
            links["delay"],
        )
        columns["delay"] = Column("Total delay", run.units.vehicle_time)
    chosen = links.loc[size[links["road"]].nlargest(_LISTED_LINKS).index]
    table = table_of(chosen, columns, on_links(chosen, "change" if run.has_baseline else "congestion"))
    yield Section("links", title, [note + (", in any period." if run.periods else "."), table])


def select_link(run: Run) -> Iterator[Part]:
    if (table := run.all_tables.get("select_link_zones")) is None or table.empty:
        return

    def main(zones: pd.DataFrame, end: str) -> str:
        codes, names = pd.factorize(zones["zone"])
        flow = np.bincount(codes, zones[end])
        largest = [at for at in np.argsort(-flow, kind="stable")[:_MAIN_ZONES] if flow[at] > 0]
        return ", ".join(f"{names[at]} ({_WHOLE_PERCENT(flow[at] / flow.sum())})" for at in largest)

    table = with_groups(run, table)
    table["alone"] = table["row"].where(table["group"] == "", -1)
    rows, focus = [], []
    for (group, _, period), zones in table.groupby(["group", "alone", "period"], sort=False):
        links = zones["row"].unique().tolist()
        place = place_in_words(run, group, links)
        rows.append((place, period, zones["starting"].sum(), main(zones, "starting"), main(zones, "ending")))
        focus.append(Focus(links, period=period))
    columns = {
        "place": Column("Where"),
        "period": Column("Period"),
        "flow": Column("Flow", VEHICLES),
        "origins": Column("Main origin zones"),
        "destinations": Column("Main destination zones"),
    }
    users = pd.DataFrame(rows, columns=list(columns)).drop(columns=[] if run.periods else "period")
    note = (
        "An equilibrium fixes the flow on each link, but not whose it is. This is one of several valid splits "
        "over routes. select_link.csv lists the pairs."
    )
    yield Section("select-link", "Who uses these links", [note, table_of(users, columns, focus)])
