"""`scgray solve`."""

from typing import Annotated, Any

import scgray
from scgray.cli import flags
from scgray.cli.summary import finish, shown_if_unsaved
from scgray.cli.terminal import progress_display, reported_errors

_METHODS = "auto, adjoint, penalty, dolmd, silmd, sab, cp, da, grid, ioa, so, rmct, emcdt or ct."


@flags.takes(flags.AnyMethodFlags)
def solve(
    scenario: flags.Scenario,
    method: Annotated[str, flags.flag(_METHODS, flags.METHOD, show_default=True)] = "auto",
    start: Annotated[
        str,
        flags.flag(
            "A method to run first, or a decision to start from.", flags.METHOD, metavar="zero|METHOD|FILE"
        ),
    ] = "zero",
    out: flags.Out = None,
    resume: flags.Resume = False,
    as_json: flags.Json = False,
    quiet: flags.Quiet = False,
    **arguments: Any,
) -> None:
    """Find the best tolls or added capacity for a scenario."""
    from scgray.runs.storage.default import folder_for
    from scgray.runs.storage.folder import CHECKPOINT

    with (
        reported_errors(),
        shown_if_unsaved(as_json),
        progress_display(quiet, arguments["time_limit"]) as progress,
    ):
        problem = scgray.load(scenario)
        with folder_for(out, problem.name, method, CHECKPOINT if resume else None) as folder:
            result = scgray.solve(
                problem, method=method, start=start, resume=resume, out=folder, progress=progress, **arguments
            )
    finish(result, as_json, quiet)
