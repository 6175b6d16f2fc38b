"""`scgray campaign`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich.table import Table

import scgray
from scgray.cli import flags
from scgray.cli.summary import file_rows, show_json, show_rows
from scgray.cli.terminal import FAILURE, console, exit_for, literal, progress_display, reported_errors, say

if TYPE_CHECKING:
    import pandas as pd

_SHOWN_ROWS = 60
_COLUMNS = {
    "objective_mean": ("Objective", ",.9g"),
    "objective_std": ("Spread", ",.2g"),
    "score_mean": ("Score", ".3%"),
    "seconds_mean": ("Seconds", ",.2f"),
}


@flags.takes(flags.RunFlags)
def campaign(
    plan: Annotated[
        Path,
        typer.Argument(
            help="A TOML file of scenarios, seeds, methods and variations.",
            metavar="PLAN",
            show_default=False,
        ),
    ],
    out: flags.Out = None,
    resume: Annotated[
        bool, flags.flag("Make only the runs that the folder lacks.", flags.OUTPUT, "--resume")
    ] = False,
    report: Annotated[bool, flags.flag("Write report.html.", flags.OUTPUT, "--report/--no-report")] = True,
    as_json: flags.Json = False,
    quiet: flags.Quiet = False,
    **arguments: Any,
) -> None:
    """Run every combination of scenarios, variations, methods and seeds, and tabulate them."""
    from scgray.runs.storage.default import folder_for
    from scgray.runs.storage.folder import JOURNAL

    with (
        reported_errors(),
        progress_display(quiet) as progress,
        folder_for(out, plan.stem, "campaign", JOURNAL if resume else None) as folder,
    ):
        result = scgray.campaign(
            plan, out=folder, resume=resume, report=report, progress=progress, **arguments
        )
    if as_json:
        show_json(result.summary)
    elif not quiet:
        _show(result.means)
        say(f"{plan.stem}: {result.status}. {result.message}")
        show_rows(file_rows(result.folder or folder))
    exit_for(result.status, result.message)
    if result.status == "failed":
        raise typer.Exit(FAILURE)


def _show(means: "pd.DataFrame") -> None:
    table = Table("Scenario", "Variation", "Method", "Results", box=None, pad_edge=False)
    for heading, _ in _COLUMNS.values():
        table.add_column(heading, justify="right", overflow="fold")
    for row in means.head(_SHOWN_ROWS).to_dict("records"):
        names = (literal(row[name]) for name in ("scenario", "variation", "method"))
        figures = (
            "" if math.isnan(row[name]) else f"{row[name]:{form}}" for name, (_, form) in _COLUMNS.items()
        )
        table.add_row(*names, f"{row['results']:,} of {row['runs']:,}", *figures)
    console().print(table)
    say(f"and {len(means) - _SHOWN_ROWS:,} more in means.csv.\n" if len(means) > _SHOWN_ROWS else "")
