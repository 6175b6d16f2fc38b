"""`sweep`: the options with which a method does best, by Ray Tune."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from scgray.api.arguments import SearchArguments, lists_compute, split_compute
from scgray.api.load import ScenarioLike
from scgray.api.plan import Start, plan_solve
from scgray.api.posing import searchable
from scgray.methods.catalogue import MethodLike, checked, make_method, option_names
from scgray.methods.method import Method
from scgray.methods.paper.unrolled import UnrolledDescent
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
from scgray.runs.storage.folder import SUMMARY, SWEEP, SWEEP_FILES, TENSORBOARD, PathLike, plain
from scgray.runs.storage.sweep_record import Row, SweepRecord
from scgray.runs.workbench import Progress, open_workbench

if TYPE_CHECKING:
    from scgray.distributed.space import Space


@lists_compute
def sweep(
    scenario: ScenarioLike,
    *,
    method: MethodLike,
    trials: int | None = None,
    space: Mapping[str, Any] | None = None,
    early_stop: bool = True,
    scheduler: Any = None,
    search_alg: Any = None,
    callbacks: Sequence[Any] | None = None,
    start: Start = "zero",
    max_iter: int | None = None,
    max_evals: int | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    out: PathLike | None = None,
    overwrite: bool = False,
    resume: bool = False,
    report: bool = True,
    progress: Progress | None = None,
    **options: Unpack[SearchArguments],
) -> Result:
    """Try options of a method, and return the run with the lowest true objective.

    The first trial has the method's defaults. `space` gives any of its options a list of values, a range
    `(low, high)` or one of Tune's spaces. Lists alone make a grid; with any range, Optuna chooses `trials` points,
    24 by default. With no `space`, the steps and horizon of "dolmd" or "silmd" that `options` leaves open range
    round their automatic values. `early_stop` ends trials that fall behind (ASHA). `scheduler`, `search_alg` and
    `callbacks` are Tune's own, and see the metric "objective".

    `max_iter` and `max_evals` are for each trial and `time_limit` for the whole sweep. `workers` trials run at once,
    by default as many as fit. The result's `trials` is the table of all of them, and its summary's `repeat_command`
    gives the same run again. The other arguments, interrupts and errors are as for `solve`.
    """
    from scgray.distributed.tuning import Tuning  # Ray and Optuna take seconds to import
    from scgray.runs.outputs.tensorboard import event_files
    from scgray.runs.sweep_trials import Trials

    problem, progress = searchable(scenario), harmless(progress)
    compute, method_options = split_compute(options)
    time_limit = checked(Limits, {"time_limit": time_limit}).time_limit
    plan = plan_solve(problem, compute, method, start, max_iter, max_evals, None, seed, **method_options)
    _check_request(trials, plan.chain, resume and out is None)
    tuning = Tuning(early_stop, scheduler, search_alg, callbacks or ())
    tuning.check()
    identity = plan.origin.identity
    fixed = {name: identity[name] for name, value in method_options.items() if value is not None}
    asked = _asked_space(space, plan.chain[0], problem, fixed, tuning.has_own_space)

    identity = identity | {"max_iter": max_iter, "max_evals": max_evals, "space": asked and asked.record}
    needs = [*SWEEP_FILES, f"{TENSORBOARD}/{SUMMARY}"]  # so that no file is in that folder's way
    claim = run_folder(
        out, problem, needs, overwrite=overwrite, resumes=SWEEP if resume else None, report=report
    )
    with claim as folder, ExitStack() as stack:
        origin = plan.origin_in(folder.path) if folder else plan.origin
        record = SweepRecord(folder, replace(origin, identity=identity), resume)
        plan = replace(plan, origin=record.origin)
        layout = stack.enter_context(on_ray(compute, compute.workers, Workload(problem, plan.chain)))
        with open_workbench(problem, replace(compute, workers=None), progress) as bench:
            runs = Trials(problem, plan.job(bench.references), record, asked, tuning)
            runs.take_up(bench, fixed)
        with deferred_interrupts() as interrupted:
            left = runs.run(layout, trials, time_limit, interrupted, progress)
            if runs.best is None or (row := record.best) is None:
                raise _no_result(record, interrupted(), left)
            chosen = row["settings"] | {"max_iter": runs.iteration_limit(row), "max_evals": max_evals}
            run = solve_result(problem, runs.job, runs.best, plan.settings | chosen)
            summary = run.summary | {
                **_ending(run, row, len(record.rows), left, interrupted()),
                "best_trial": row["trial"],
                "repeat_command": _repeat_command(problem, method, start, fixed | chosen, seed, compute),
            }
            tables = {"trials": record.table, "trial_curves": record.curves}
            result = replace(run, summary=plain(summary), _tables=run._tables | tables)
            return keep(result, folder, report=report, exports=event_files(record.curves, record.table))


def _check_request(trials: int | None, chain: Sequence[Method[Any]], resumes_nothing: bool) -> None:
    if trials is not None and not (isinstance(trials, int) and trials >= 1):
        raise InputError(f"trials = {trials!r}: it must be a whole number, 1 or more.")
    if len(chain) > 1:
        raise InputError(
            f"A sweep starts from a decision. Solve with {chain[0].name} first, and start from its folder."
        )
    if resumes_nothing:
        raise InputError("Resuming needs the sweep's folder: pass it as `out`.")


def _asked_space(
    given: Mapping[str, Any] | None,
    method: Method[Any],
    problem: Problem,
    fixed: Mapping[str, Any],
    searcher_has_one: bool,
) -> "Space | None":
    """None for the default ranges."""
    from scgray.distributed.space import STEPS, Space

    if given is None and searcher_has_one:
        return Space({}, {})
    if given is None:
        if not isinstance(method, UnrolledDescent):
            options = ", ".join(sorted(option_names(method))) or "none"
            raise InputError(
                f"Give a space: only dolmd and silmd have a default. Options of {method.name}: {options}."
            )
        if fixed.keys() >= set(STEPS):
            raise InputError("Every setting is fixed, so there is nothing to sweep. Use solve.")
        return None
    space = Space.of(given, method)
    for name in fixed.keys() & space.names:
        raise InputError(f"{name} is both fixed and in the space. Leave one of them out.")
    for name, values in space.grids.items():
        for value in (value for value in values if value is not None):
            make_method(method, problem, {name: value})  # it may not apply with this value
    return space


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
    problem: Problem,
    method: MethodLike,
    start: Start,
    settings: Mapping[str, Any],
    seed: int,
    compute: Compute,
) -> str | None:
    """None where the problem, the method or the start exists only in Python."""
    if problem.source is None or not isinstance(method, str) or not isinstance(start, str | Path):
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
