"""`scgray solve`."""

import re
from typing import Annotated, Any

import scgray
from scgray.cli import flags
from scgray.cli.summary import finish, shown_if_unsaved
from scgray.cli.terminal import progress_display, reported_errors

_KIND = "What to decide, on any road. For bare files, or a scenario with no such leader."
_MAX_LINKS = "Choose at most this many links. With several numbers, give the gain for each."
_METHODS = "auto, adjoint, penalty, dolmd, silmd, sab, cp, da, grid, ioa, so, rmct, emcdt or ct."


@flags.takes(flags.AnyMethodFlags)
def solve(
    scenario: flags.ScenarioOrLinks,
    demand: flags.BareDemand = None,
    nodes: flags.BareNodes = None,
    turns: flags.BareTurns = None,
    kind: Annotated[str | None, flags.flag(_KIND, metavar="toll|capacity|cordon")] = None,
    max_links: Annotated[str | None, flags.flag(_MAX_LINKS, metavar="K[,K...]")] = None,
    method: Annotated[str, flags.flag(_METHODS, flags.METHOD, show_default=True)] = "auto",
    start: Annotated[
        str,
        flags.flag(
            "A decision to start from, one drawn by --seed, or a method to run first.",
            flags.METHOD,
            metavar="zero|random|METHOD|FILE",
        ),
    ] = "zero",
    out: flags.Out = None,
    resume: flags.Resume = False,
    as_json: flags.Json = False,
    quiet: flags.Quiet = False,
    **arguments: Any,
) -> None:
    """Find the best tolls or added capacity, and the links to put them on, or draw a cordon."""
    from scgray.api.posing import leader_keys
    from scgray.runs.storage.default import folder_for
    from scgray.runs.storage.folder import CHECKPOINT

    with (
        reported_errors(),
        shown_if_unsaved(as_json),
        progress_display(quiet) as progress,
    ):
        if demand and not kind:
            raise scgray.InputError(
                "Say what is to be decided on this network: --kind toll, --kind capacity or --kind cordon."
            )
        source = flags.source(scenario, demand, nodes, turns)
        problem = scgray.load(**source, leader=leader_keys(source.get("scenario"), kind, _counts(max_links)))
        with folder_for(out, problem.name, method, CHECKPOINT if resume else None) as folder:
            result = scgray.solve(
                problem, method=method, start=start, resume=resume, out=folder, progress=progress, **arguments
            )
    finish(result, as_json, quiet)


def _counts(text: str | None) -> list[int] | int | None:
    if text is None:
        return None
    parts = [part.strip() for part in text.split(",")]
    if not all(re.fullmatch(r"0*[1-9][0-9]{0,17}", part) for part in parts):
        raise scgray.InputError(
            f"--max-links {text}: max_links should be a whole number of 1 or more, or several such as 1,2,5,10."
        )
    return sorted(map(int, parts)) if len(parts) > 1 else int(parts[0])
