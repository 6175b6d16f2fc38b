"""`scgray assign`."""

from pathlib import Path
from typing import Annotated, Any

import scgray
from scgray.cli import flags
from scgray.cli.summary import finish
from scgray.cli.terminal import progress_display, reported_errors


@flags.takes(flags.RunFlags)
def assign(
    scenario: flags.ScenarioOrLinks,
    demand: flags.BareDemand = None,
    nodes: flags.BareNodes = None,
    gap: Annotated[float | None, flags.flag("The relative gap to reach. 1e-9 by default.")] = None,
    system_optimum: Annotated[
        bool, flags.flag("Route for least total travel time.", None, "--system-optimum")
    ] = False,
    decision: Annotated[
        Path | None, flags.flag("Tolls or added capacity to apply, as in decision.csv.")
    ] = None,
    out: flags.Out = None,
    as_json: flags.Json = False,
    quiet: flags.Quiet = False,
    **arguments: Any,
) -> None:
    """Find the drivers' equilibrium, or the system optimum."""
    from scgray.runs.storage.folder import default_folder

    with reported_errors(), progress_display(quiet) as progress:
        problem = scgray.load(**flags.source(scenario, demand, nodes))
        folder = out or default_folder(problem.name, "assign")
        result = scgray.assign(
            problem,
            gap=gap,
            system_optimum=system_optimum,
            decision=decision,
            out=folder,
            progress=progress,
            **arguments,
        )
    finish(result, as_json, quiet)
