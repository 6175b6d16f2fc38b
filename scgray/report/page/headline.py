"""The top of the page: what the run found, in a few sentences and figures."""

from typing import NamedTuple

import numpy as np

from scgray.model.wording import counted
from scgray.report.map.layers import in_use
from scgray.report.page import projects
from scgray.report.run import Run
from scgray.report.wording import number, percent


class Card(NamedTuple):
    label: str
    value: str
    note: str = ""
    trend: str = ""  # the change, where there is a before
    better: bool | None = True  # None where a change is neither good nor bad
    filled: float | None = None  # a bar, from 0 to 1


def subject(run: Run) -> str:
    if run.has_baseline:
        return run.words.subject
    return "System optimum" if run.summary.get("method") == "system-optimum" else "Traffic assignment"


def cards(run: Run) -> list[Card]:
    summary = run.summary
    time, objective = summary["total_travel_time"], summary["objective"]
    units, label = run.units, "Total travel time"
    in_hours = f", {units.vehicle_time_name}" if units.time else ""
    found = [_compared(label + in_hours, summary.get("baseline_total_travel_time"), time, units.hours)]
    is_time = _is_social_cost(run) or _is_time_plus_investment(run)
    factor = units.hours if is_time else 1.0
    if abs(objective - time) > 1e-9 * abs(time):
        before = summary.get("baseline_objective") if run.has_baseline else None
        label = "Time plus investment" if _is_time_plus_investment(run) else "Objective"
        label = "Social cost" if _is_social_cost(run) else label
        found.append(
            _compared(label + (", hours" if is_time and units.time else ""), before, objective, factor)
        )
    if "trips" in summary:
        trips = _compared("Trips", summary.get("appraisal", {}).get("trips_before"), summary["trips"])
        found.append(trips._replace(better=None))
    if (captured := summary.get("gain_captured")) is not None:
        note = f"of the way to the bound, {number(factor * summary['lower_bound'], 5)}"
        found.append(Card("Gain captured", percent(captured), note, filled=min(max(captured, 0.0), 1.0)))
    roads = run.links[~run.links["connector"]]
    if roads["saturation"].notna().any():
        note = f"of {counted(len(roads), 'road link')}" + (f" ({run.period})" if run.period else "")
        if run.has_baseline:
            note = f"{(roads['baseline_saturation'] > 1).sum():,} before, {note}"
        found.append(Card("Links over capacity", f"{(roads['saturation'] > 1).sum():,}", note))
    if summary.get("revenue"):
        found.append(
            Card(
                "Toll revenue",
                units.money(summary["revenue"]),
                "" if units.currency else "in the tolls' unit of money",
            )
        )
    if summary.get("investment"):
        found.append(Card("Investment", number(factor * summary["investment"]), "in the objective's unit"))
    if not run.has_baseline:
        weights = [period["weight"] for period in summary.get("periods", ())] or [1.0]
        delay = sum(weight * _delay(own) for weight, own in zip(weights, run.by_period(), strict=True))
        found.append(
            Card("Lost to congestion", percent(delay / time if time else 0.0), "of total travel time")
        )
        found.append(Card("Relative gap", f"{summary['relative_gap']:.1e}", "0 is an exact solution"))
    return found


def finding(run: Run) -> str:
    summary = run.summary
    if not run.has_baseline:
        if summary.get("method") == "system-optimum":
            return "Flows when every driver is routed for the least total travel time."
        under = "" if run.table("decision") is None else ", under the given decision"
        return f"Flows when every driver takes the route that is best for them{under}."
    if projects.is_about_projects(run) and summary.get("method") != "assign":
        return projects.finding(run) + _net_of_trips(run)
    candidates = np.fmax.reduce(
        [own.links["decision"].to_numpy()[: len(run.tables["flows"])] for own in run.by_period()]
    )
    candidates = candidates[~np.isnan(candidates)]
    used, anywhere = int(in_use(candidates).sum()), summary.get("every_link")
    if not used:
        if summary.get("method") == "assign":
            return "The decision changes no link."
        if anywhere:
            return "The search left every link unchanged."
        return f"The search left its {counted(len(candidates), 'candidate link')} unchanged."
    share = "" if used == len(candidates) else f"{used:,} of "
    links = counted(used, "link") if anywhere else share + counted(len(candidates), "candidate link")
    before, after = summary["baseline_total_travel_time"], summary["total_travel_time"]
    change = percent(abs(after - before) / before if before else 0.0, 2)
    if run.units.time:
        change += f" ({run.units.vehicle_time(abs(after - before), 3)})"
    return (
        f"{run.words.doing} {links} {'cuts' if after <= before else 'raises'} total travel time by {change}, "
        f"once drivers have reacted.{_net_of_trips(run)}"
    )


def _net_of_trips(run: Run) -> str:
    """Time saved by not travelling is no gain in itself."""
    appraisal = run.summary.get("appraisal")
    if not (appraisal and run.summary.get("elastic_demand") and appraisal["trips_before"]):
        return ""
    change = appraisal["trips"] / appraisal["trips_before"] - 1
    return (
        f" Trips {'rise' if change > 0 else 'fall'} by {percent(abs(change))}. Counting what those are worth, "
        f"the net benefit is {run.units.money(appraisal['net_benefit'])}."
    )


def caveat(run: Run) -> str:
    """How far to trust the decision."""
    if not run.has_baseline or run.summary.get("method") == "assign":
        return ""
    if projects.is_about_projects(run):
        return projects.caveat(run)
    summary = run.summary
    details, captured = summary.get("details") or {}, summary.get("gain_captured")
    if captured is not None and captured >= 0.9999:
        return "The decision reaches the lower bound, so no other can do noticeably better."
    sentences = ["The search is local: a better decision may exist."]
    if details.get("starts", 0) > 1 and "starts_at_best" in details:
        sentences.append(f"{details['starts_at_best']:,} of {details['starts']:,} starts reached this value.")
    if captured is not None:
        sentences.append(
            "None beats the bound, where every link has its marginal-cost toll."
            if summary.get("elastic_demand")
            else "None beats the bound, where every driver is told their route."
        )
    return " ".join(sentences)


def _is_time_plus_investment(run: Run) -> bool:
    summary = run.summary
    total = summary["total_travel_time"] + (summary.get("investment") or 0.0)
    return bool(abs(summary["objective"] - total) <= 1e-9 * abs(total))


def _is_social_cost(run: Run) -> bool:
    """Only that objective has a bound, or no leader."""
    summary = run.summary
    return bool(
        summary.get("elastic_demand") and (summary.get("lower_bound") is not None or not summary.get("kind"))
    )


def _delay(run: Run) -> float:
    return float((run.links["flow"] * (run.links["time"] - run.links["free_flow_time"])).sum())


def _compared(label: str, before: float | None, after: float, factor: float = 1.0) -> Card:
    if not before:
        return Card(label, number(factor * after, 5))
    trend = percent((after - before) / abs(before), 2, signed=True)
    return Card(
        label, number(factor * after, 5), f"{number(factor * before, 5)} before", trend, after <= before
    )
