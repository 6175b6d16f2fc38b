"""The page's sections on what a decision is worth, who wins and loses, and who uses the tolled links."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from scgray.report.page.section import Section
from scgray.report.page.tables import ENDS, Column, Table, each, table_of
from scgray.report.run import LINK_KEY, Run
from scgray.report.wording import ABSENT, aligned, number, percent

_LISTED_ZONES, _MAIN_ZONES = 8, 3


def appraisal_sections(run: Run) -> list[Section]:
    found = [_accounts(run), _winners(run)] if run.summary.get("appraisal") else []
    return found + ([_select_link(run)] if run.table("select_link_zones") is not None else [])


def _accounts(run: Run) -> Section:
    total, units = run.summary["appraisal"], run.units
    gain: Callable[[float], str] = partial(
        units.money, signed=True, beside=max(abs(total[key]) for key in ("time_savings", "tolls_paid"))
    )
    time_name = "Vehicle-hours" if units.time else "Vehicle time"

    def before_and_after(key: str, factor: float = 1.0) -> Callable[[dict[str, Any]], str]:
        return lambda row: f"{number(factor * row[f'{key}_before'], 5)} → {number(factor * row[key], 5)}"

    lines: list[tuple[str, str, Callable[[dict[str, Any]], str]]] = [
        ("Trips", "trips", before_and_after("trips")),
        (time_name, "vehicle_time", before_and_after("vehicle_time", units.hours)),
        ("Vehicle distance", "vehicle_distance", before_and_after("vehicle_distance")),
        ("Time savings", "net_benefit", lambda row: gain(row["time_savings"])),
        ("Distance savings", "distance_savings", lambda row: gain(row["distance_savings"])),
        ("Trips given up or gained", "trips_forgone_worth", lambda row: gain(-row["trips_forgone_worth"])),
        ("Tolls paid", "tolls_paid", lambda row: gain(-row["tolls_paid"])),
        ("= Consumer surplus", "net_benefit", lambda row: gain(row["consumer_surplus"])),
        ("Revenue", "revenue", lambda row: gain(row["revenue"])),
        ("Investment", "investment", lambda row: gain(-row["investment"]) if "investment" in row else ABSENT),
        ("= Net benefit", "trips", lambda row: gain(row["net_benefit"])),
    ]

    def table(parts: list[dict[str, Any]]) -> Table:
        rows = [total, *parts]
        headings = ["Total", *(_heading(part) for part in parts)]
        cells = [[label, *map(show, rows)] for label, key, show in lines if total[key]]
        return Table([Column(""), *(Column(heading, aligned) for heading in headings)], cells, [], 0)

    note = "Before → after, and then gains (+) and losses (−) in money, at each class's value of time."
    if run.periods:
        note += " A period's figures are its own; totals and classes multiply them by the periods' weights."
    if run.summary.get("kind") == "projects":
        note += " The projects' costs are in a unit of their own, and are not taken off."
    tables = [table(total[key]) for key in ("classes", "periods") if key in total] or [table([])]
    return Section("appraisal", "Appraisal", [note, *tables])


def _heading(part: dict[str, Any]) -> str:
    return f"{part['name']} (× {number(part['weight'])})" if "weight" in part else part["name"]


def _winners(run: Run) -> Section:
    total, money = run.summary["appraisal"], partial(run.units.amounts, signed=True)
    finding = f"{percent(total['share_worse_off'])} of trips are worse off."
    columns = {
        "trips_before": Column("Trips before", aligned),
        "benefit_per_trip": Column("Benefit per trip", money),
        "share_worse_off": Column("Worse off", each(percent)),
    }
    if total["revenue"] > 0:
        finding += (
            f" If the revenue were returned equally, {run.units.money(total['refund_per_trip'])} for each trip "
            f"made before, {percent(total['share_worse_off_with_refund'])} would be."
        )
        columns["benefit_per_trip_with_refund"] = Column("Benefit with refund", money)
        columns["share_worse_off_with_refund"] = Column("Worse off with refund", each(percent))
    parts: list[str | Table] = [finding]
    if "classes" in total:
        rows = pd.DataFrame(total["classes"])
        rows["benefit_per_trip"] = rows["consumer_surplus"] / rows["trips_before"]
        rows["benefit_per_trip_with_refund"] = rows["benefit_per_trip"] + total["refund_per_trip"]
        parts.append(table_of(rows, {"name": Column("Class")} | columns))
    if (zones := run.table("zones")) is not None:
        zones = zones.dropna(subset="benefit_per_trip").sort_values("benefit_per_trip", kind="stable")
        note = "By origin zone, from the worst off."
        if len(zones) > 2 * _LISTED_ZONES:
            zones = zones.iloc[np.r_[:_LISTED_ZONES, -_LISTED_ZONES:0]]
            note = f"The {_LISTED_ZONES} origin zones that fare worst, then those that fare best. zones.csv has all."
        parts += [note, table_of(zones, {"zone": Column("Zone")} | columns)]
    return Section("winners", "Winners and losers", parts)


def _select_link(run: Run) -> Section:
    def main(zones: pd.DataFrame, end: str) -> str:
        share = (zones.set_index("zone")[end] / zones[end].sum()).nlargest(_MAIN_ZONES)
        return ", ".join(f"{zone} ({percent(part, 0)})" for zone, part in share[share > 0].items())

    table = pd.DataFrame(
        [
            (*ends, zones["starting"].sum(), main(zones, "starting"), main(zones, "ending"))
            for ends, zones in run.tables["select_link_zones"].groupby(LINK_KEY, sort=False)
        ],
        columns=[*LINK_KEY, "flow", "origins", "destinations"],
    )
    places = run.links[LINK_KEY].reset_index().drop_duplicates(LINK_KEY)
    columns = ENDS | {
        "flow": Column("Flow", aligned),
        "origins": Column("Main origins"),
        "destinations": Column("Main destinations"),
    }
    note = (
        "An equilibrium fixes the flow on each link, but not whose it is. This is the split over routes that the "
        "solver ended with, one of several valid ones. select_link.csv lists the pairs."
    )
    title = "Who uses these links" + (f": {run.period}" if run.period else "")
    return Section(
        "select-link", title, [note, table_of(table, columns, table.merge(places, how="left")["index"])]
    )
