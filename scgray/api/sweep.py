"""`sweep`: the steps and horizon with which DolMD or SilMD does best, by Ray Tune."""

from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, Unpack

from scgray.api.arguments import SearchArguments, lists_compute, split_compute
from scgray.api.load import ScenarioLike
from scgray.api.plan import Start, plan_solve
from scgray.api.posing import searchable
from scgray.methods.catalogue import METHODS, checked
from scgray.methods.search import Limits
from scgray.model.errors import InputError, SolverError
from scgray.model.problem import Problem
from scgray.model.wording import command
from scgray.runs.compute import Compute, on_ray
from scgray.runs.devices import Workload
from scgray.runs.keeping import keep, run_folder
from scgray.runs.outputs.summary import solve_result
from scgray.runs.progress import harmless
from scgray.runs.result import Result
from scgray.runs.signals import deferred_interrupts
from scgray.runs.storage.folder import SWEEP, SWEEP_FILES, PathLike, plain
from scgray.runs.storage.sweep_record import Row, SweepRecord
from scgray.runs.workbench import Progress, open_workbench

_SWEPT_METHODS = ("dolmd", "silmd")


@lists_compute
def sweep(
    scenario: ScenarioLike,
    *,
    method: str,
    trials: int | None = None,
    space: Mapping[str, Any] | None = None,
    early_stop: bool = True,
    start: Start = "zero",
    max_iter: int | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    out: PathLike | None = None,
    overwrite: bool = False,
    resume: bool = False,
    report: bool = True,
    progress: Progress | None = None,
    **options: Unpack[SearchArguments],
) -> Result:
    """Try settings of "dolmd" or "silmd", and return the run with the lowest true objective.

    The first trial has the automatic steps. `space` gives any of follower_step, leader_step, leader_decay and
    horizon a list of values or a range `(low, high)`. Lists alone make a grid; with any range, Optuna chooses
    `trials` points, 24 by default. With no `space`, all four that `options` leaves open range round their
    automatic values. `early_stop` ends trials that fall behind (ASHA).

    `max_iter` is for each trial and `time_limit` for the whole sweep. `workers` trials run at once, by default
    as many as fit. The result's `trials` is the table of all of them, and its summary's `repeat_command` gives
    the same run again. The other arguments, interrupts and errors are as for `solve`.
    """
    from scgray.distributed.space import SETTINGS, Space
    from scgray.runs.sweep_trials import Trials  # Ray and Optuna take seconds to import

    problem, progress = searchable(scenario), harmless(progress)
    compute, method_options = split_compute(options)
    time_limit = checked(Limits, {"time_limit": time_limit}).time_limit
    _check_request(method, trials, start, resume and out is None)
    plan = plan_solve(problem, compute, method, start, max_iter, None, None, seed, **method_options)
    identity = plan.origin.identity
    fixed = {name: identity[name] for name in method_options if name in identity}
    asked = None if space is None else Space.of(space)
    for name in set(fixed) & set(asked.names if asked else ()):
        raise InputError(f"{name} is both fixed and in the space. Leave one of them out.")
    if asked is None and set(SETTINGS) <= set(fixed):
        raise InputError("Every setting is fixed, so there is nothing to sweep. Use solve.")
    defaults = {name: plan.settings[name] for name in SETTINGS}

    identity = identity | {"max_iter": max_iter, "space": asked and asdict(asked)}
    resumes = SWEEP if resume else None

    claim = run_folder(out, problem, SWEEP_FILES, overwrite=overwrite, resumes=resumes, report=report)
    with claim as folder, ExitStack() as stack:
        origin = plan.origin_in(folder.path) if folder else plan.origin
        record = SweepRecord(folder, replace(origin, identity=identity), resume)
        plan = replace(plan, origin=record.origin)
        layout = stack.enter_context(on_ray(compute, compute.workers, Workload(problem, plan.chain)))
        with open_workbench(problem, replace(compute, workers=None), progress) as bench:
            runs = Trials(problem, plan.job(bench.references), record, defaults)
            runs.take_up(bench, asked, fixed)
        with deferred_interrupts() as interrupted:
            left = runs.run(layout, trials, early_stop, time_limit, interrupted, progress)
            if runs.best is None or (row := record.best) is None:
                raise _no_result(record, interrupted(), left)
            chosen = {name: row[name] for name in SETTINGS} | {"max_iter": runs.iteration_limit(row)}
            run = solve_result(problem, runs.job, runs.best, plan.settings | chosen)
            summary = run.summary | {
                **_ending(run, row, len(record.rows), left, interrupted()),
                "best_trial": row["trial"],
                "repeat_command": _repeat_command(problem, method, start, fixed | chosen, seed, compute),
            }
            result = replace(run, summary=plain(summary), _tables=run._tables | {"trials": record.table})
            return keep(result, folder, report=report)


def _check_request(method: str, trials: int | None, start: Start, resumes_nothing: bool) -> None:
    if method not in _SWEPT_METHODS:
        raise InputError(f"A sweep tunes {' or '.join(_SWEPT_METHODS)}, not {method!r}.")
    if trials is not None and not (isinstance(trials, int) and trials >= 1):
        raise InputError(f"trials = {trials!r}: it must be a whole number, 1 or more.")
    if isinstance(start, str) and start in METHODS:
        raise InputError(
            f"A sweep starts from a decision. Solve with {start} first, and start from its folder."
        )
    if resumes_nothing:
        raise InputError("Resuming needs the sweep's folder: pass it as `out`.")


def _no_result(record: SweepRecord, interrupted: bool, left: int) -> BaseException:
    if interrupted:
        return KeyboardInterrupt()
    if left:
        return SolverError(
            "No trial gave a result within the time limit. Raise --time-limit or lower --max-iter."
        )
    return SolverError(f"No trial gave a result. The last: {record.rows[-1]['message']}")


def _ending(run: Result, best: Row, done: int, left: int, interrupted: bool) -> dict[str, str]:
    """The status is the best run's, unless the sweep itself was cut short."""
    verdict = f"Trial {best['trial']} is the best of {done}."
    if not left:
        return {"message": f"{verdict} {run.message}"}
    cause = "Interrupted" if interrupted else "Stopped at the time limit"
    return {
        "status": "interrupted" if interrupted else "limit",
        "message": f"{cause}. {verdict} --resume runs the other {left}.",
    }


def _repeat_command(
    problem: Problem, method: str, start: Start, settings: Mapping[str, Any], seed: int, compute: Compute
) -> str | None:
    """None where the problem or the start exists only in Python."""
    if problem.source is None or not isinstance(start, str | Path):
        return None
    changed = {name: value for name, value in asdict(compute).items() if value != getattr(Compute, name)}
    flags = {
        "method": method,
        "start": None if start == "zero" else Path(start).resolve(),
        **settings,
        "seed": seed or None,
        **changed,
        "workers": None,
    }
    words = ["scgray", "solve", problem.source]
    for name, value in flags.items():
        words += [] if value is None else [f"--{name.replace('_', '-')}", str(value)]
    return command(*words)
