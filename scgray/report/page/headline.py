"""The top of the page: what the run found, in a few sentences and figures."""

from typing import NamedTuple

from scgray.model.wording import counted
from scgray.report.map.layers import in_use
from scgray.report.run import Run
from scgray.report.wording import number, percent


class Card(NamedTuple):
    label: str
    value: str
    note: str = ""
    trend: str = ""  # the change, where there is a before
    better: bool = True
    filled: float | None = None  # a bar, from 0 to 1


def subject(run: Run) -> str:
    if run.has_baseline:
        return run.words.subject
    return "System optimum" if run.summary.get("method") == "system-optimum" else "Traffic assignment"


def cards(run: Run) -> list[Card]:
    summary = run.summary
    time, objective = summary["total_travel_time"], summary["objective"]
    found = [_compared("Total travel time", summary.get("baseline_total_travel_time"), time)]
    if abs(objective - time) > 1e-9 * abs(time):
        before = summary.get("baseline_objective") if run.has_baseline else None
        label = "Time plus investment" if _is_time_plus_investment(run) else "Objective"
        found.append(_compared(label, before, objective))
    if (captured := summary.get("gain_captured")) is not None:
        note = f"of the way to the bound, {number(summary['lower_bound'], 5)}"
        found.append(Card("Gain captured", percent(captured), note, filled=min(max(captured, 0.0), 1.0)))
    roads = run.links[~run.links["connector"]]
    if roads["saturation"].notna().any():
        note = f"of {counted(len(roads), 'road link')}"
        if run.has_baseline:
            note = f"{(roads['baseline_saturation'] > 1).sum():,} before, {note}"
        found.append(Card("Links over capacity", f"{(roads['saturation'] > 1).sum():,}", note))
    if summary.get("revenue"):
        found.append(Card("Toll revenue", number(summary["revenue"]), "in the tolls' unit of money"))
    if summary.get("investment"):
        found.append(Card("Investment", number(summary["investment"]), "in the objective's unit"))
    if not run.has_baseline:
        delay = (run.links["flow"] * (run.links["time"] - run.links["free_flow_time"])).sum()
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
    candidates = run.links["decision"].dropna().to_numpy()
    used = int(in_use(candidates).sum())
    if not used:
        return f"The search left its {counted(len(candidates), 'candidate link')} unchanged."
    share = "" if used == len(candidates) else f"{used:,} of "
    before, after = summary["baseline_total_travel_time"], summary["total_travel_time"]
    change = percent(abs(after - before) / before if before else 0.0, 2)
    return (
        f"{run.words.doing} {share}{counted(len(candidates), 'candidate link')} "
        f"{'cuts' if after <= before else 'raises'} total travel time by {change}, once drivers have reacted."
    )


def caveat(run: Run) -> str:
    """How far to trust the decision."""
    if not run.has_baseline:
        return ""
    summary = run.summary
    details, captured = summary.get("details") or {}, summary.get("gain_captured")
    if captured is not None and captured >= 0.9999:
        return "The decision reaches the lower bound, so no other can do noticeably better."
    sentences = ["The search is local: a better decision may exist."]
    if details.get("starts", 0) > 1 and "starts_at_best" in details:
        sentences.append(f"{details['starts_at_best']:,} of {details['starts']:,} starts reached this value.")
    if captured is not None:
        sentences.append("None beats the bound, where every driver is told their route.")
    return " ".join(sentences)


def _is_time_plus_investment(run: Run) -> bool:
    summary = run.summary
    total = summary["total_travel_time"] + (summary.get("investment") or 0.0)
    return bool(abs(summary["objective"] - total) <= 1e-9 * abs(total))


def _compared(label: str, before: float | None, after: float) -> Card:
    if not before:
        return Card(label, number(after, 5))
    trend = percent((after - before) / abs(before), 2, signed=True)
    return Card(label, number(after, 5), f"{number(before, 5)} before", trend, after <= before)
