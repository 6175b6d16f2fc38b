"""Whether the requirements hold, what each costs, and the trade-off along a list of limits."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from scgray.report.page.parts import Chart, Line, Part, Section, Tone
from scgray.report.page.tables import Column, Table, table_of
from scgray.report.plots import styled
from scgray.report.run import Run
from scgray.report.style import BLUE
from scgray.report.units import RATIO, TRIPS, VEHICLES, Unit, Units

_HEADINGS = ("Requirement", "Limit", "Before", "After", "Holds", "Gain forgone", "Lost if 1% tighter")


def requirements(run: Run) -> Iterator[Part]:
    if not (rows := run.summary.get("requirements")):
        return
    objective, cells, sentences = run.units.objective, [], []
    if all(row["met"] for row in rows):
        sentences.append("It is met." if len(rows) == 1 else f"All {len(rows)} are met.")
    for row in rows:
        unit, place = _unit(row, run.units), f" on {row['place']}" * bool(row["place"])
        limit, value = f"{row['side']} {unit(row['limit'])}", unit(row["value"]) + place
        if not row["met"]:
            sentences.append(f"Not met: {row['name']} is {value}, against {limit}.")
        elif row["binds"]:
            sentences.append(f"“{row['name']}” ({limit}) binds, and costs about {objective(row['cost'])}.")
        verdict = "no" if not row["met"] else "yes, and binds" if row["binds"] else "yes"
        tighter = (
            row["price"] * abs(row["limit"]) / 100 if row["price"] is not None and row["limit"] else None
        )
        cells.append(
            (
                row["name"],
                limit,
                unit(row["before"]),
                value,
                verdict,
                objective(row["cost"]),
                objective(tighter),
            )
        )
    tone: Tone = "good" if all(row["met"] for row in rows) else "bad"
    yield Line("Requirements", " ".join(sentences), "requirements", tone)
    has_costs, has_prices = (any(row[key] is not None for row in rows) for key in ("cost", "price"))
    shown = 7 if has_prices else 6 if has_costs else 5
    notes = []
    if any(row["place"] for row in rows):
        notes.append("A limit on each road shows the road that comes nearest to it.")
    if shown > 5:
        notes.append(
            "The gain forgone is what a short search gains without that requirement, while the others hold."
        )
    table = Table(list(map(Column, _HEADINGS[:shown])), [row[:shown] for row in cells])
    yield Section("requirements", "Requirements", [" ".join(notes), table] if notes else [table])


def trade_off(run: Run) -> Iterator[Part]:
    if (points := run.table("trade_off")) is None or "gain" not in points:
        return
    row = next(row for row in run.summary["requirements"] if row["name"] == str(points["name"][0]))
    unit, objective, title = (
        _unit(row, run.units),
        run.units.objective,
        f"The gain against the limit on {row['name']}",
    )
    holds = points["met"].map({True: "yes", False: "no"}).fillna("no time to tell")
    if "unmet" in points:
        holds = holds.where(holds != "no", "no: breaks " + points["unmet"].astype(str))
    columns = {
        "limit": Column(row["side"].capitalize(), unit),
        "value": Column("Reached", unit),
        "holds": Column("Holds"),
        "gain": Column("Gain", objective),
    }
    note = f"Each limit has its own best decision. The rest of this page is about {unit(row['limit'])}."
    chart = Chart(_figure(points[holds == "yes"], row["side"].capitalize(), unit, objective), title)
    yield Section("trade-off", title, [note, chart, table_of(points.assign(holds=holds), columns)])


def _figure(points: pd.DataFrame, side: str, unit: Unit, objective: Unit) -> Figure:
    figure = Figure(layout="constrained")
    axes = styled(figure.subplots(), unit.label(side), objective.label("Gain"))
    axes.plot(unit.factor * points["limit"], objective.factor * points["gain"], color=BLUE, marker="o")
    return figure


def _unit(row: Mapping[str, Any], units: Units) -> Unit:
    if row["relative"]:
        return Unit("× before", digits=3)
    return {
        "flow": VEHICLES,
        "volume_over_capacity": RATIO,
        "speed": Unit(row.get("unit") or f"{units.length or 'length units'}/h", digits=3),
        "travel_time": units.vehicle_time,
        "vehicle_distance": units.vehicle_distance,
        "co2": Unit("tonnes"),
        "trips": TRIPS,
    }.get(row["measure"], units.money)
