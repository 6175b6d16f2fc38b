"""How far to trust the run: its inputs, its ending, and how near its decision is to the best."""

from collections.abc import Iterator
from textwrap import shorten

from scgray.model.wording import counted
from scgray.report.page.parts import Line, Part, Section
from scgray.report.run import Run
from scgray.report.units import CHANGE, SHARE

HOW_SURE = "How sure"


def warnings(run: Run) -> Iterator[Part]:
    if run.summary.get("status") == "infeasible":
        yield Line("Not possible", run.summary["message"], "requirements", "bad")
    elif run.summary.get("status") != "converged":
        yield Line("Ended early", run.summary["message"], tone="doubt")
    if doubts := run.summary.get("warnings"):
        text = f"The figures depend on {counted(len(doubts), 'doubt')}. {shorten(doubts[0], 160, placeholder=' …')}"
        yield Line("Inputs", text, "warnings", "doubt")
        yield Section("warnings", "Doubts about the inputs", doubts)


def optimality(run: Run) -> Iterator[Part]:
    if run.is_search:
        text = _of_projects(run) if run.summary.get("kind") == "projects" else _of_values(run)
        yield Line(HOW_SURE, f"{text} {run.summary.get('objective_note', '')}".rstrip())
    elif "decision" in run.all_tables:
        yield Line(HOW_SURE, "This decision was given, and no better one was looked for.")
    else:
        gap = f"{run.summary['relative_gap']:.1e}"
        yield Line(HOW_SURE, f"The relative gap is {gap}, where zero is an exact solution.")


def _of_values(run: Run) -> str:
    details, captured = run.summary.get("details") or {}, run.summary.get("gain_captured")
    if captured is not None and captured >= 0.9999:
        return "The decision reaches the lower bound, so no other can do noticeably better."
    if details.get("optimum") == "global":
        return "Every round amount within the bounds was tried, so no other is better."
    sentences = ["The search is local: a better decision may exist."]
    if details.get("starts", 0) > 1 and "starts_at_best" in details:
        sentences.append(f"{details['starts_at_best']:,} of {details['starts']:,} starts reached this value.")
    if captured is not None and run.units.optimises == "net_benefit":
        sentences.append(f"It gains {SHARE(captured)} of a generous bound on what any decision could.")
    elif captured is not None:
        is_elastic = run.summary.get("elastic_demand")
        ideal = "every link has its ideal toll" if is_elastic else "every driver is told their route"
        sentences.append(f"None beats the bound, where {ideal}; this one gains {SHARE(captured)} as much.")
    return " ".join(sentences)


def _of_projects(run: Run) -> str:
    details = run.summary.get("details") or {}
    if details.get("optimum") == "global":
        return "It is proven that no allowed set of projects is better."
    if details.get("proven_gap") is not None:
        return f"A better set may exist, but none is better by more than {CHANGE(details['proven_gap'])}."
    cause = details.get("no_bound_for")
    return "A better set may exist" + (f": no bound is valid for {cause}." if cause else ".")
