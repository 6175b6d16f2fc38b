"""What a decision is worth, and who wins and loses."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from scgray.report.page.parts import Line, Part, Section
from scgray.report.page.tables import Column, Focus, Table, table_of
from scgray.report.run import Run
from scgray.report.units import COUNT, PLAIN, SHARE, TRIPS, Unit

_LISTED_ZONES = 8
# The accounts in money: each one's label, and the sign with which it counts.
_ACCOUNTS = {
    "time_savings": ("Time savings", 1),
    "distance_savings": ("Distance savings", 1),
    "trips_forgone_worth": ("Trips given up or gained", -1),
    "tolls_paid": ("Tolls paid", -1),
    "toll_factor_adjustment": ("Adjustment for how classes weigh existing tolls", 1),
    "consumer_surplus": ("Consumer surplus", 1),
    "revenue": ("Revenue", 1),
    "co2_savings": ("CO2 savings", 1),
    "investment": ("Investment", -1),
    "net_benefit": ("Net benefit", 1),
}
_SUMS = ("consumer_surplus", "net_benefit")


def accounts(run: Run) -> Iterator[Part]:
    if not (total := run.summary.get("appraisal")):
        return
    note = "Before → after, and then gains (+) and losses (−) in money, at each class's value of time."
    hours = run.units.vehicle_time.factor * (total["vehicle_time_before"] - total["vehicle_time"])
    if run.units.time and hours and "classes" not in total:
        note += f" A vehicle-hour counts as {run.units.money(total['time_savings'] / hours)}."
    if run.periods:
        note += " A period's figures are its own; totals and classes multiply them by the periods' weights."
    if run.summary.get("baseline_existing_toll_revenue"):
        note += " Tolls paid and revenue are the change in cash, on new and existing tolls together."
    if run.summary.get("kind") == "projects" and not total["investment"]:
        note += " The projects' costs are in a unit of their own, and are not taken off."
    elif run.summary.get("kind") == "projects":
        note += " The projects' costs are taken off as investment, by the scenario's investment_weight."
    if "co2" in total:
        note += (
            " CO2 is a rough figure, since it comes from each link's mean speed. A class with no table of its own "
            "emits as a car does, by Barth and Boriboonsomsin's curve."
        )
    splits = [total[key] for key in ("classes", "periods") if key in total] or [[]]
    yield Section("appraisal", "Appraisal", [note, *(_accounts(run, total, parts) for parts in splits)])


def winners(run: Run) -> Iterator[Part]:
    if not (total := run.summary.get("appraisal")):
        return
    money = run.units.money
    finding = f"{SHARE(total['share_worse_off'])} of trips are worse off."
    columns = {
        "trips_before": Column("Demand before", TRIPS),
        "benefit_per_trip": Column("Benefit per trip", money, signed=True),
        "share_worse_off": Column("Worse off", SHARE),
    }
    if total["revenue"] > 0:
        finding += (
            f" If the revenue were returned equally, {money(total['refund_per_trip'])} a trip, "
            f"{SHARE(total['share_worse_off_with_refund'])} would be."
        )
        columns["benefit_per_trip_with_refund"] = Column("Benefit with refund", money, signed=True)
        columns["share_worse_off_with_refund"] = Column("Worse off with refund", SHARE)
    yield Line("Who loses", finding, "winners")

    parts: list[str | Table] = [finding + " Trips are counted as they were before."]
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
        focus = (Focus(place=("Zone", zone), layer="benefit") for zone in zones["zone"])
        parts += [note, table_of(zones, {"zone": Column("Zone")} | columns, focus)]
    yield Section("winners", "Winners and losers", parts)


def _accounts(run: Run, total: dict[str, Any], parts: list[dict[str, Any]]) -> Table:
    units, columns = run.units, [total, *parts]
    measures = {
        "trips": ("Demand", TRIPS),
        "vehicle_time": ("Travel time", units.vehicle_time),
        "vehicle_distance": ("Distance driven", units.vehicle_distance),
        "co2": ("CO2", Unit("tonnes")),
    }
    rows = [
        [
            unit.label(label),
            *(f"{unit.cell(own[f'{key}_before'])} → {unit.cell(own[key])}" for own in columns),
        ]
        for key, (label, unit) in measures.items()
        if total.get(key) or total.get(f"{key}_before")
    ]
    money, largest, sums = units.money, max(abs(total[key]) for key in ("time_savings", "tolls_paid")), []
    for key, (label, sign) in _ACCOUNTS.items():
        if key in _SUMS or total.get(key):
            sums += [len(rows)] if key in _SUMS else []
            cells = [money.cell(sign * own.get(key, np.nan), signed=True, beside=largest) for own in columns]
            rows.append([money.label(label) if money.heading else label, *cells])
    headings = [
        "Total",
        *(f"{own['name']} (× {COUNT(own['weight'])})" if "weight" in own else own["name"] for own in parts),
    ]
    return Table([Column(""), *(Column(heading, PLAIN) for heading in headings)], rows, totals=sums)
