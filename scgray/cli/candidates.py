"""`scgray candidates`."""

from typing import TYPE_CHECKING, Annotated

from rich.table import Table

import scgray
from scgray.cli import flags
from scgray.cli.summary import show_json, show_rows
from scgray.cli.terminal import console, literal, progress_display, reported_errors, say
from scgray.model.wording import command

if TYPE_CHECKING:
    import pandas as pd

_SHOWN_ROWS = 20


def candidates(
    scenario: flags.ScenarioOrLinks,
    demand: flags.BareDemand = None,
    nodes: flags.BareNodes = None,
    turns: flags.BareTurns = None,
    *,
    kind: Annotated[str, flags.flag("What is to be decided.", metavar="toll|capacity")],
    top: Annotated[int, flags.flag("How many links to choose.", metavar="K")],
    out: flags.Out = None,
    as_json: flags.Json = False,
    quiet: flags.Quiet = False,
) -> None:
    """Choose the links most worth a toll or widening, and write a scenario for them."""
    from scgray.api.candidates import shortlist
    from scgray.runs.storage.default import folder_for

    with reported_errors(), progress_display(quiet) as progress:
        problem = scgray.load(**flags.source(scenario, demand, nodes, turns))
        with folder_for(out, problem.name, "candidates") as folder:
            found = shortlist(problem, kind, top, folder, progress)
    if as_json:
        rows = found.table.to_dict("records")
        show_json({"scenario": found.files[0], "explanation": found.explanation, "candidates": rows})
    elif not quiet:
        _show_table(found.table)
        say(found.explanation)
        next_command = command("scgray", "solve", found.files[0])
        show_rows([*(("File", path) for path in found.files), ("Next", next_command)])


def _show_table(rows: "pd.DataFrame") -> None:
    from scgray.report.wording import number

    table = Table(box=None)
    for name in rows:
        table.add_column(name, justify="right")
    for row in rows.head(_SHOWN_ROWS).itertuples(index=False):
        table.add_row(
            *(literal(number(cell).replace("−", "-") if isinstance(cell, float) else cell) for cell in row)
        )
    console().print(table)
    if len(rows) > _SHOWN_ROWS:
        say(f"and {len(rows) - _SHOWN_ROWS:,} more.")
