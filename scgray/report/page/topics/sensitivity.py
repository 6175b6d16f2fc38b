"""What the decision gains if demand or the value of time is not as modelled."""

from collections.abc import Iterator

import pandas as pd

from scgray.report.page.parts import Line, Part, Section
from scgray.report.page.tables import Column, table_of
from scgray.report.page.topics.certainty import HOW_SURE
from scgray.report.run import Run


def other_worlds(run: Run) -> Iterator[Part]:
    if not (entry := run.summary.get("sensitivity")):
        return
    if entry["skipped"]:
        yield Line(HOW_SURE, entry["skipped"].replace("`", ""))
        return
    rows, unit = pd.DataFrame(entry["rows"]), run.units.objective
    span = unit.range(rows["gain"].min(), rows["gain"].max())
    text = f"With demand 10% or the value of time 30% higher or lower, it gains {span}."
    yield Line(HOW_SURE, entry["warning"] or text, "sensitivity", "bad" if entry["warning"] else "")
    modelled = {
        "variation": "as modelled",
        "gain": run.summary["baseline_objective"] - run.summary["objective"],
    }
    columns = {"variation": Column("With"), "gain": Column("Gain", unit, signed=True)}
    note = "The same decision in other worlds. Each gain is the fall in the objective from doing nothing in that world."
    yield Section(
        "sensitivity",
        "How sure is this?",
        [note, table_of(pd.DataFrame([modelled, *entry["rows"]]), columns)],
    )
