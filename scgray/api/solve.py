"""`solve`: the leader's best decision."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import pandas as pd

from scgray.api.arguments import SearchArguments, lists_compute, split_compute
from scgray.api.load import ScenarioLike
from scgray.api.plan import Plan, Start, plan_solve
from scgray.api.posing import MaxLinks, searchable
from scgray.methods.job import solve_job
from scgray.methods.loop import Checkpoint
from scgray.methods.on_sample import sampled_if_large
from scgray.methods.search import Search
from scgray.model.errors import InputError, SolverError
from scgray.model.problem import Problem
from scgray.runs.compute import Compute
from scgray.runs.keeping import NotSaved, keep, run_folder
from scgray.runs.outputs.summary import failed_result, solve_result
from scgray.runs.progress import harmless
from scgray.runs.result import Result
from scgray.runs.storage.checkpoint import read_checkpoint, write_checkpoint
from scgray.runs.storage.folder import CHECKPOINT, SOLVE_FILES, SUMMARY, PathLike, plain
from scgray.runs.storage.owner import RunFolder
from scgray.runs.storage.scenario_output import scenario_used
from scgray.runs.study.sensitivity import sensitivity
from scgray.runs.study.uncertainty import (
    as_modelled,
    on_fresh_draws,
    problem_of_the_mean,
    uncertainty_of,
    with_time_for_fresh_draws,
)
from scgray.runs.workbench import Progress, open_workbench


@lists_compute
def solve(
    scenario: ScenarioLike,
    *,
    method: str = "auto",
    start: Start = "zero",
    max_links: MaxLinks | None = None,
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
    """Find the tolls or added capacity that are best once travellers have reacted.

    `start` is "zero", the name of a method to run first, or a decision: a file, a table or a `Result`.
    `max_links` is the most links that may get a value, in place of the scenario's. With a list, the result is
    that of the largest, and its `curve` gives the gain for each.
    With the scenario's `uncertainty`, objectives are means over draws, and flows are those as modelled.
    With `out`, the run folder and checkpoints are written there, and report.html unless `report` is false.
    The other arguments and the method's `options` are the flags of `scgray solve`.

    Ctrl-C or SIGTERM returns the best decision so far, with status "interrupted". Raises `InputError` for
    unusable input and `SolverError` if the method diverges or fails. If the folder cannot take the result,
    raises an `OSError` whose `result` is the result.
    """
    problem = searchable(scenario, max_links, minds_uncertainty=True)
    searched = problem_of_the_mean(problem, keys) if (keys := uncertainty_of(problem)) else problem
    compute, method_options = split_compute(options)
    plan = plan_solve(
        problem, compute, method, start, max_iter, max_evals, time_limit, seed, **method_options
    )
    if resume and out is None:
        raise InputError("Resuming needs the run's folder: pass it as `out`.")

    resumes = CHECKPOINT if resume else None
    with run_folder(out, problem, SOLVE_FILES, overwrite=overwrite, resumes=resumes, report=report) as folder:
        checkpoint = None
        if folder and resume:
            read = partial(
                read_checkpoint, plan.origin_in(folder.path), sampled_if_large(plan.chain, searched), searched
            )
            if stored := folder.resume(CHECKPOINT, read):
                plan, checkpoint = replace(plan, origin=stored[0]), stored[1]
        try:
            result = _search(problem, searched, compute, plan, folder, checkpoint, harmless(progress))
        except SolverError as error:
            if folder:
                _note_failure(folder, problem, method, str(error), plan.settings)
            raise
        exports = scenario_used(problem, folder, result.summary) if folder else {}
        return keep(result, folder, report=report, exports=exports)


def _search(
    problem: Problem,
    searched: Problem,
    compute: Compute,
    plan: Plan,
    folder: RunFolder | None,
    resume: Checkpoint | None,
    progress: Progress | None,
) -> Result:
    def save(checkpoint: Checkpoint) -> None:
        if folder:
            folder.keep_progress({CHECKPOINT: partial(write_checkpoint, plan.origin, checkpoint)})

    uncertainty, entries, tables = uncertainty_of(problem), dict[str, Any](), dict[str, pd.DataFrame]()
    with open_workbench(searched, compute, progress, plan.chain) as bench:
        job = plan.job(bench.references)
        if uncertainty:
            start = searched.require_leader().feasible.project(job.start)
            job = replace(job, start=start, references=with_time_for_fresh_draws(job.references, uncertainty))
        clock = Search(bench.engine, job.references, limits=job.limits, interrupted=bench.interrupted)
        clock.set_clock(bench.references.seconds + (resume.seconds if resume else 0.0))
        solved = solve_job(
            bench.engine,
            job,
            pool=bench.pool,
            interrupted=bench.interrupted,
            progress=(lambda row, _: progress({"stage": "solve", **row})) if progress else None,
            save=save if folder else None,
            resume=resume,
        )
        if uncertainty:
            solved, modelled = as_modelled(problem, solved)
            fresh, tables = on_fresh_draws(problem, uncertainty, solved.answer.decision, clock)
            entries["uncertainty"] = fresh | modelled
        elif plan.chain[-1].is_automatic and solved.answer.decision.any():
            entries["sensitivity"] = sensitivity(bench.engine, solved, clock.check_clock)
    result = solve_result(problem, job, solved, plan.settings)
    return Result(result.summary | plain(entries), result._tables | tables)


def _note_failure(
    folder: RunFolder, problem: Problem, method: str, message: str, settings: Mapping[str, Any]
) -> None:
    """A summary with no figures, unless that would take the place of an earlier run."""
    failure = failed_result(problem, method, message, settings)
    if folder.home_of(failure.summary) == folder.path and not (folder.path / SUMMARY).exists():
        with suppress(NotSaved):  # the failure itself matters more
            keep(failure, folder)
