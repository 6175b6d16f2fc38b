"""What the decision gains if demand or the value of time is not as modelled."""

from collections.abc import Iterator

import pandas as pd

from scgray.model.wording import counted
from scgray.report.page.parts import Line, Part, Section
from scgray.report.page.tables import Column, table_of
from scgray.report.page.topics.certainty import HOW_SURE
from scgray.report.run import Run
from scgray.report.units import PLAIN, SHARE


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


def uncertainty(run: Run) -> Iterator[Part]:
    if not (entry := run.summary.get("uncertainty")):
        return
    unit = run.units.objective
    ranges = " and ".join(
        f"{key.replace('_', ' ')} × {entry[key][0]:g} to {entry[key][1]:g}"
        for key in ("demand", "value_of_time")
        if entry[key] != [1, 1]
    )
    basis = (
        f"The decision was chosen for the mean over {counted(entry['draws'], 'draw')} of {ranges or 'one world'}. "
        "Objectives, their gains and bounds are those means. Flows, times and accounts are as modelled."
    )
    yield Line("Basis", basis)
    if (draws := run.table("draws")) is None:
        yield Line(HOW_SURE, "The run was cut short before it could try fresh draws.", tone="doubt")
        return
    text = (
        f"Over {entry['fresh_draws']} fresh draws it gains {unit(entry['mean_gain'])} on average, and "
        f"{unit(entry['worst_tenth_gain'])} in the worst tenth. "
        f"It is a loss in {SHARE(entry['share_of_losses'])} of them."
    )
    yield Line(HOW_SURE, text, "draws", "bad" if entry["worst_tenth_gain"] < 0 else "")
    columns = {
        "demand": Column("Demand ×", PLAIN),
        "value_of_time": Column("Value of time ×", PLAIN),
        "gain": Column("Gain", unit, signed=True),
    }
    table = table_of(draws.sort_values("gain"), columns)._replace(folded="Each fresh draw, the worst first")
    yield Section("draws", "How sure is this?", [basis, text, table])
