"""`scgray assign`."""

from pathlib import Path
from typing import Annotated, Any

import scgray
from scgray.cli import flags
from scgray.cli.summary import finish, shown_if_unsaved
from scgray.cli.terminal import progress_display, reported_errors
from scgray.model.wording import command


@flags.takes(flags.RunFlags)
def assign(
    scenario: flags.ScenarioOrLinks,
    demand: flags.BareDemand = None,
    nodes: flags.BareNodes = None,
    turns: flags.BareTurns = None,
    gap: Annotated[float | None, flags.flag("The relative gap to reach. 1e-9 by default.")] = None,
    system_optimum: Annotated[
        bool, flags.flag("Route for least total travel time.", None, "--system-optimum")
    ] = False,
    decision: Annotated[
        list[Path] | None, flags.flag("Tolls, added capacity or projects to apply, as in decision.csv.")
    ] = None,
    appraise: Annotated[
        bool,
        flags.flag("Compare the decision with doing nothing: who wins and who loses.", None, "--appraise"),
    ] = False,
    select_link: Annotated[
        list[str] | None,
        flags.flag("List the OD pairs that use this link. Repeat it for others.", metavar="ID"),
    ] = None,
    skims: Annotated[
        bool,
        flags.flag("Write time, distance, toll and cost between zones, as CSV and OMX.", None, "--skims"),
    ] = False,
    out: flags.Out = None,
    as_json: flags.Json = False,
    quiet: flags.Quiet = False,
    **arguments: Any,
) -> None:
    """Find the drivers' equilibrium, or the system optimum."""
    from scgray.runs.storage.default import folder_for

    with reported_errors(), shown_if_unsaved(as_json), progress_display(quiet) as progress:
        if decision and len(decision) > 1:
            raise scgray.InputError(
                f"--decision is given {len(decision)} times, and assign takes one. To compare them, run "
                f"`{command('scgray', 'appraise', scenario, *decision)}`."
            )
        problem = scgray.load(**flags.source(scenario, demand, nodes, turns))
        with folder_for(out, problem.name, "assign") as folder:
            result = scgray.assign(
                problem,
                gap=gap,
                system_optimum=system_optimum,
                decision=decision[0] if decision else None,
                appraise=appraise,
                select_links=select_link or (),
                skims=skims,
                out=folder,
                progress=progress,
                **arguments,
            )
    finish(result, as_json, quiet)
