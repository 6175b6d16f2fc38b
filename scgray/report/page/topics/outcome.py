"""What a run achieves, in a sentence and a few figures."""

from collections.abc import Iterator

import numpy as np

from scgray.model.arrays import Bools
from scgray.model.wording import counted
from scgray.report.page.parts import Card, Headline, Line, Part, Tone
from scgray.report.run import Run
from scgray.report.units import CHANGE, COUNT, SHARE, TRIPS, Unit


def finding(run: Run) -> str:
    """The sentence under the headline of a decision."""
    summary = run.summary
    if not run.has_baseline:
        return f"{_routing(run)} To compare this with doing nothing, assign it again with --appraise."
    before, after = summary["baseline_total_travel_time"], summary["total_travel_time"]
    change = CHANGE(abs(after - before) / before if before else 0.0)
    if run.units.time:
        change += f" ({run.units.vehicle_time(abs(after - before))})"
    verb = "cuts" if after <= before else "raises"
    return f"This {verb} total travel time by {change}, once drivers have reacted.{_net_of_trips(run)}"


def totals(run: Run) -> Iterator[Part]:
    summary, units, appraisal = run.summary, run.units, run.summary.get("appraisal") or {}
    time = summary["total_travel_time"]
    lost = sum(own.weight * own.delay.sum() for own in run.by_period()) / time if time else 0.0
    subject = "System optimum" if summary.get("method") == "system-optimum" else "Traffic assignment"
    yield Headline(subject, f"Congestion takes {SHARE(lost)} of all travel time", _routing(run), "congestion")

    # With no currency and nothing else to count, the net benefit is the time saved under another name.
    if appraisal and (units.currency or summary.get("elastic_demand") or "classes" in appraisal):
        gain = appraisal["net_benefit"]
        note = "to drivers and the public purse"
        yield Card("Net benefit", units.money.cell(gain, signed=True), units.money.heading, note, _tone(gain))
    yield _compared("Total travel time", units.vehicle_time, summary.get("baseline_total_travel_time"), time)
    if revenue := summary.get("revenue"):
        yield Card("Toll revenue", units.money.cell(revenue), units.money.heading)
    if investment := summary.get("investment"):
        unit = units.objective
        yield Card("Investment", unit.cell(investment), unit.heading, "as the objective counts it")
        yield _compared("Cost with investment", unit, summary.get("baseline_objective"), summary["objective"])
    if "trips" in summary:
        yield _compared("Demand", TRIPS, appraisal.get("trips_before"), summary["trips"])._replace(tone="")
    if run.links["saturation"].notna().any():
        yield _over_capacity(run)


def span(run: Run) -> Iterator[Part]:
    """What the totals cover, and in which units."""
    text = "Totals cover the same span of time as the table of trips."
    if run.periods:
        terms = " + ".join(f"{COUNT(own.weight)} × {own.period}" for own in run.by_period())
        text = f"Totals cover {terms}. Figures for one period are not multiplied."
    has_money = "appraisal" in run.summary or run.summary.get("revenue")
    lacking = {"time": not run.units.time, "money": has_money and not run.units.currency}
    if unnamed := [name for name in lacking if lacking[name]]:
        text += f" The scenario names no unit of {' or '.join(unnamed)}, so such figures are as in its files."
    yield Line("Basis", text)


def is_over_capacity(run: Run, prefix: str = "") -> Bools:
    """[link that the files list] in the run's period."""
    is_over = run.is_road(prefix) & (run.links[f"{prefix}saturation"] > 1).to_numpy()
    return is_over[: len(run.tables["flows"])]


def _over_capacity(run: Run) -> Card:
    def count(prefix: str) -> int:
        return int(np.any([is_over_capacity(own, prefix) for own in run.by_period()], axis=0).sum())

    roads = np.any([own.is_road()[: len(own.tables["flows"])] for own in run.by_period()], axis=0).sum()
    notes = ["in any period"] if run.periods else []
    notes += [counted(count("baseline_"), "link") + " before"] if run.has_baseline else []
    tone = _tone(count("baseline_") - count("")) if run.has_baseline else ""
    return Card("Over capacity", COUNT(count("")), f"of {counted(roads, 'link')}", "; ".join(notes), tone)


def _routing(run: Run) -> str:
    if run.summary.get("method") == "system-optimum":
        return "Here every driver is routed for the least total travel time."
    return "Here every driver takes the route that is best for them."


def _net_of_trips(run: Run) -> str:
    """Time saved by not travelling is no gain in itself."""
    appraisal = run.summary.get("appraisal")
    if not (appraisal and run.summary.get("elastic_demand") and appraisal["trips_before"]):
        is_the_aim = run.units.optimises == "net_benefit"
        return (
            f" The net benefit is {run.units.money(appraisal['net_benefit'])}."
            if appraisal and is_the_aim
            else ""
        )
    change = appraisal["trips"] / appraisal["trips_before"] - 1
    return (
        f" Trips {'rise' if change > 0 else 'fall'} by {CHANGE(abs(change))}. Counting what those are worth, "
        f"the net benefit is {run.units.money(appraisal['net_benefit'])}."
    )


def _compared(label: str, unit: Unit, before: float | None, after: float) -> Card:
    if not before:
        return Card(label, unit.cell(after), unit.heading)
    note = f"{CHANGE(abs((after - before) / before))} {'less' if after <= before else 'more'} than before"
    return Card(label, unit.cell(after), unit.heading, note, _tone(before - after))


def _tone(gain: float) -> Tone:
    return "good" if gain > 0 else "bad" if gain < 0 else ""
