"""`scgray compare`."""

import math
from typing import TYPE_CHECKING, Annotated, Any

from rich.table import Table

import scgray
from scgray.cli import flags
from scgray.cli.summary import finish, shown_if_unsaved
from scgray.cli.terminal import console, progress_display, reported_errors, say

if TYPE_CHECKING:
    import pandas as pd

_METHODS = (
    "Methods, and chains such as rmct+dolmd. By default all that apply and fit, "
    "with 60 s for each unless --time-limit is given."
)
_COLUMNS = {
    "objective": ("Objective", ",.9g"),
    "score": ("Score", ".3%"),
    "seconds": ("Seconds", ",.2f"),
    "iterations": ("Iterations", ","),
    "seconds_per_iteration": ("s / iter.", ".2g"),
}


@flags.takes(flags.AnyMethodFlags)
def compare(
    scenario: flags.Scenario,
    methods: Annotated[str | None, flags.flag(_METHODS, flags.METHOD, metavar="M,M,...")] = None,
    out: flags.Out = None,
    as_json: flags.Json = False,
    quiet: flags.Quiet = False,
    **arguments: Any,
) -> None:
    """Run several methods on a scenario and tabulate their scores and times. Limits hold for each."""
    from scgray.runs.storage.default import folder_for

    with reported_errors(), shown_if_unsaved(as_json), progress_display(quiet) as progress:
        problem = scgray.load(scenario)
        with folder_for(out, problem.name, "compare") as folder:
            result = scgray.compare(problem, methods=methods, out=folder, progress=progress, **arguments)
    if not (as_json or quiet):
        _show(result.comparison)
    finish(result, as_json, quiet)


def _show(comparison: "pd.DataFrame") -> None:
    table = Table("Method", "Status", box=None, pad_edge=False)
    for heading, _ in _COLUMNS.values():
        table.add_column(heading, justify="right", overflow="fold")
    rows = comparison.to_dict("records")
    for row in rows:
        figures = (
            "" if math.isnan(row[name]) else f"{row[name]:{form}}" for name, (_, form) in _COLUMNS.items()
        )
        table.add_row(row["method"], row["status"], *(() if math.isnan(row["objective"]) else figures))
    console().print(table)
    for row in rows:
        if row["status"] == "failed":
            say(f"{row['method']} failed: {row['message']}")
    say("")
