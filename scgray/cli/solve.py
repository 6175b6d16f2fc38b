"""`scgray solve`."""

from typing import Annotated

import scgray
from scgray.cli import flags
from scgray.cli.summary import finish
from scgray.cli.terminal import progress_display, reported_errors

_METHODS = "auto, adjoint, penalty, dolmd, silmd, sab, cp, da, grid, ioa, so, rmct, emcdt or ct."


def solve(
    scenario: flags.Scenario,
    method: Annotated[str, flags.flag(_METHODS, flags.METHOD, show_default=True)] = "auto",
    start: Annotated[
        str,
        flags.flag(
            "A method to run first, or a decision to start from.", flags.METHOD, metavar="zero|METHOD|FILE"
        ),
    ] = "zero",
    gap: flags.Gap = None,
    tolerance: flags.Tolerance = None,
    horizon: flags.Horizon = None,
    follower_step: flags.FollowerStep = None,
    leader_step: flags.LeaderStep = None,
    leader_decay: flags.LeaderDecay = None,
    inner_start: flags.InnerStart = None,
    mirror: flags.Mirror = None,
    delta: flags.Delta = None,
    evaluator: flags.Evaluator = None,
    sensitivity: flags.Sensitivity = None,
    seed: flags.Seed = 0,
    max_iter: flags.MaxIter = None,
    max_evals: flags.MaxEvals = None,
    time_limit: flags.TimeLimit = None,
    out: flags.Out = None,
    overwrite: flags.Overwrite = False,
    resume: flags.Resume = False,
    report: flags.Report = True,
    as_json: flags.Json = False,
    quiet: flags.Quiet = False,
    threads: flags.Threads = None,
    device: flags.Device = "auto",
    engine: flags.Engine = "auto",
    workers: flags.Workers = None,
    shards: flags.Shards = None,
    address: flags.Address = None,
) -> None:
    """Find the best tolls or added capacity for a scenario."""
    arguments = flags.library_arguments(locals())
    from scgray.runs.storage.folder import default_folder

    with reported_errors(), progress_display(quiet, time_limit) as progress:
        problem = scgray.load(scenario)
        folder = out or default_folder(problem.name, method, latest=resume)
        result = scgray.solve(problem, out=folder, progress=progress, **arguments)
    finish(result, as_json, quiet)
