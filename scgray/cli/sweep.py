"""`scgray sweep`."""

from typing import Annotated, Any

import scgray
from scgray.cli import flags
from scgray.cli.summary import finish, shown_if_unsaved
from scgray.cli.terminal import progress_display, reported_errors

_SPACE = (
    "An option to vary: a grid such as horizon=10,20,40 or a range such as leader-step=0.1:10. Repeat it for "
    "others. By default the steps and the horizon of dolmd or silmd range round their automatic values."
)


@flags.takes(flags.AnyMethodFlags)
def sweep(
    scenario: flags.Scenario,
    method: Annotated[str, flags.flag("The method to tune.", flags.METHOD)],
    trials: Annotated[int | None, flags.flag("24 by default, or the whole grid.", flags.METHOD)] = None,
    space: Annotated[list[str] | None, flags.flag(_SPACE, flags.METHOD, metavar="NAME=VALUES")] = None,
    early_stop: Annotated[bool, flags.flag("End trials that fall behind.", flags.METHOD)] = True,
    start: Annotated[
        str, flags.flag("A decision to start from.", flags.METHOD, metavar="zero|FILE")
    ] = "zero",
    max_iter: Annotated[int | None, flags.flag("The most iterations of each trial.", flags.LIMITS)] = None,
    out: flags.Out = None,
    resume: flags.Resume = False,
    as_json: flags.Json = False,
    quiet: flags.Quiet = False,
    workers: Annotated[
        int | None, flags.flag("Run this many trials at once. As many as fit by default.", flags.COMPUTE)
    ] = None,
    **arguments: Any,
) -> None:
    """Tune a method's options, and keep the best run."""
    from scgray.runs.storage.default import folder_for
    from scgray.runs.storage.folder import SWEEP

    with reported_errors(), shown_if_unsaved(as_json), progress_display(quiet) as progress:
        arguments["space"] = dict(map(_setting, space)) if space else None
        problem = scgray.load(scenario)
        with folder_for(out, problem.name, f"{method}-sweep", SWEEP if resume else None) as folder:
            result = scgray.sweep(
                problem,
                method=method,
                trials=trials,
                early_stop=early_stop,
                start=start,
                max_iter=max_iter,
                resume=resume,
                workers=workers,
                out=folder,
                progress=progress,
                **arguments,
            )
    finish(result, as_json, quiet)


def _setting(text: str) -> tuple[str, Any]:
    """A name, with a tuple for a range or a list for a grid. The library checks the numbers."""
    name, _, values = text.partition("=")
    if not values:
        raise scgray.InputError(f"--space {text}: write NAME=A,B,C for a grid, or NAME=LOW:HIGH for a range.")
    grid = [None if value.strip() == "auto" else value for value in values.split(",")]
    return name.strip().replace("-", "_"), tuple(values.split(":")) if ":" in values else grid
