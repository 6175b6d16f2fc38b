"""`scgray appraise`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import scgray
from scgray.cli import flags
from scgray.cli.summary import file_rows, show_json, show_rows, show_table
from scgray.cli.terminal import progress_display, reported_errors, say

_NAMES = {"option": ("Option", ""), "variation": ("Variation", "")}
_OPTIONS = {
    "objective": ("Objective", ",.9g"),
    "net_benefit": ("Net benefit", ",.7g"),
    "revenue": ("Revenue", ",.7g"),
}
_PRESENT_VALUES = {
    "discounted_benefits": ("Benefits", ",.0f"),
    "discounted_costs": ("Costs", ",.0f"),
    "net_present_value": ("Net present value", ",.0f"),
    "benefit_cost_ratio": ("Ratio", ",.2f"),
}


@flags.takes(flags.RunFlags)
def appraise(
    scenario: flags.Scenario,
    options: Annotated[
        list[Path],
        typer.Argument(
            help="Tables like decision.csv, or runs' folders.", metavar="OPTION...", show_default=False
        ),
    ],
    kind: Annotated[
        str | None, flags.flag("What the tables hold, if not the scenario's kind.", metavar="toll|capacity")
    ] = None,
    out: flags.Out = None,
    report: Annotated[bool, flags.flag("Write report.html.", flags.OUTPUT, "--report/--no-report")] = True,
    as_json: flags.Json = False,
    quiet: flags.Quiet = False,
    **arguments: Any,
) -> None:
    """Compare given decisions side by side, under each of the scenario's variations."""
    from scgray.runs.storage.default import folder_for

    with reported_errors(), progress_display(quiet) as progress:
        problem = scgray.load(scenario)
        with folder_for(out, problem.name, "appraise") as folder:
            result = scgray.appraise(
                problem, options, kind=kind, out=folder, report=report, progress=progress, **arguments
            )
    if as_json:
        show_json(result.summary)
    elif not quiet:
        show_table(result.options.to_dict("records"), _NAMES | _OPTIONS)
        if result.summary["discounting"]:
            show_table(result.table("present_values").to_dict("records"), _NAMES | _PRESENT_VALUES)
        say(f"{problem.name}: {result.message}")
        outside = [
            (one["name"], f"taken as written, outside the scenario's [leader]. {one['outside']}")
            for one in result.summary["options"]
            if one["outside"]
        ]
        show_rows([*outside, *file_rows(result.folder or folder)])
