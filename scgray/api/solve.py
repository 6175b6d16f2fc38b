"""`solve`: the leader's best decision."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias, Unpack

import numpy as np
import pandas as pd

from scgray.api.arguments import SearchArguments, lists_compute, split_compute
from scgray.api.load import ScenarioLike, load
from scgray.methods.catalogue import METHODS, checked, given_options, make_method
from scgray.methods.job import Job, solve_job
from scgray.methods.method import Method
from scgray.methods.references import References
from scgray.methods.search import Limits
from scgray.model.arrays import Floats
from scgray.model.errors import InputError, SolverError, warn
from scgray.model.problem import Problem
from scgray.model.wording import suggestion
from scgray.runs.compute import Compute
from scgray.runs.outputs import provenance, solve_result, summary_header
from scgray.runs.result import Result, add_report
from scgray.runs.storage.checkpoint import read_checkpoint, write_checkpoint
from scgray.runs.storage.folder import CHECKPOINT, SUMMARY, PathLike, claim_folder, write_run
from scgray.runs.workbench import Progress, open_workbench
from scgray.scenario.leader.decisions import read_decision

Start: TypeAlias = str | PathLike | pd.DataFrame | Result


@lists_compute
def solve(
    scenario: ScenarioLike,
    *,
    method: str = "auto",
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
    """Find the tolls or added capacity that are best once travellers have reacted.

    `start` is "zero", the name of a method to run first, or a decision: a file, a table or a `Result`.
    With `out`, the run folder and checkpoints are written there, and report.html unless `report` is false.
    The other arguments and the method's `options` are the flags of `scgray solve`.

    Ctrl-C or SIGTERM returns the best decision so far, with status "interrupted". Raises `InputError` for
    unusable input and `SolverError` if the method diverges or fails.
    """
    problem = load(scenario)
    compute, method_options = split_compute(options)
    plan = plan_solve(
        problem, compute, method, start, max_iter, max_evals, time_limit, seed, **method_options
    )
    identity, settings = plan.identity, plan.settings
    if resume and out is None:
        raise InputError("Resuming needs the run's folder: pass it as `out`.")

    folder = None if out is None else claim_folder(out, overwrite=overwrite, resume=resume)
    stored = folder and folder / CHECKPOINT
    checkpoint = read_checkpoint(stored, identity) if resume and stored and stored.exists() else None
    try:
        with open_workbench(problem, compute, progress) as bench:
            job = plan.job(bench.references)
            solved = solve_job(
                bench.engine,
                job,
                pool=bench.pool,
                interrupted=bench.interrupted,
                progress=(lambda row, _: progress({"stage": "solve", **row})) if progress else None,
                save=partial(write_checkpoint, stored, identity) if stored else None,
                resume=checkpoint,
            )
    except SolverError as error:
        if folder:
            _note_failure(folder, problem, method, str(error), settings)
        raise
    result = solve_result(problem, job, solved, settings)
    if folder:
        write_run(folder, result.summary, result._tables, keep=(CHECKPOINT,))
    result = replace(result, folder=folder)
    if report:
        add_report(result)
    return result


@dataclass(frozen=True, eq=False)
class Plan:
    """One solve's arguments, checked."""

    job: Callable[[References], Job]
    identity: dict[str, Any]  # what must be the same for a run to resume
    settings: dict[str, Any]  # for result.json


def plan_solve(
    problem: Problem,
    compute: Compute,
    /,
    method: str,
    start: Start,
    max_iter: int | None,
    max_evals: int | None,
    time_limit: float | None,
    seed: int,
    **options: Any,
) -> Plan:
    limits = checked(Limits, {"max_iter": max_iter, "max_evals": max_evals, "time_limit": time_limit})
    first_methods, decision = resolve_start(start, problem)
    names = [*first_methods, method]
    given = given_options(options, names)
    chain = tuple(make_method(name, problem, given) for name in names)
    if not chain[-1].uses_start and not (isinstance(start, str) and start == "zero"):
        warn(f"{method} does not use a start.")
    check_seed(seed)
    identity = {
        **problem.checksums,
        **given,
        "method": names,
        "seed": seed,
        "start": hashlib.sha256(decision.tobytes()).hexdigest(),
    }
    settings = run_settings(
        str(start) if isinstance(start, str | Path) else "table", chain, limits, seed, compute
    )
    return Plan(partial(Job, chain, decision, limits=limits, seed=seed), identity, settings)


def run_settings(
    start: str, chain: Sequence[Method[Any]], limits: Limits, seed: int, compute: Compute
) -> dict[str, Any]:
    """For result.json."""
    options = {name: value for method in chain for name, value in asdict(method).items()}
    return {"start": start, **options, **asdict(limits), "seed": seed, **asdict(compute)}


def resolve_start(start: Start, problem: Problem) -> tuple[list[str], Floats]:
    """The methods to run first, and the feasible decision that the first of all starts from."""
    feasible = problem.require_leader().feasible
    zero = feasible.project(np.zeros(feasible.size))
    if isinstance(start, Result):
        return [], read_decision(start.decision, problem)
    if isinstance(start, pd.DataFrame):
        return [], read_decision(start, problem)
    if start == "zero":
        return [], zero
    if isinstance(start, str) and start in METHODS:
        return [start], zero
    path = Path(start)
    if not path.exists():
        raise InputError(
            f"{path}: the start is not zero, a method or an existing file.{suggestion(str(start), METHODS)}"
        )
    return [], read_decision(path / "decision.csv" if path.is_dir() else path, problem)


def check_seed(seed: int) -> None:
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed = {seed!r}: it must be a whole number, 0 or more.")


def _note_failure(
    folder: Path, problem: Problem, method: str, message: str, settings: Mapping[str, Any]
) -> None:
    """A summary with no figures, unless that would take the place of an earlier result."""
    if not (folder / SUMMARY).exists():
        failure = {"method": method, "status": "failed", "message": message, "objective": None}
        write_run(
            folder, summary_header(problem) | failure | provenance(problem, settings), {}, keep=(CHECKPOINT,)
        )
