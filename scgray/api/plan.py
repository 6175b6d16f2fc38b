"""The arguments of one solve, checked before any work."""

import hashlib
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from scgray.methods.catalogue import METHODS, checked, given_options, make_method
from scgray.methods.job import Job
from scgray.methods.method import Method
from scgray.methods.references import References
from scgray.methods.search import Limits
from scgray.model.arrays import Floats
from scgray.model.errors import InputError, warn
from scgray.model.problem import Problem
from scgray.model.wording import suggestion
from scgray.runs.compute import Compute
from scgray.runs.result import Result
from scgray.runs.storage.checkpoint import Origin
from scgray.runs.storage.folder import PathLike
from scgray.scenario.leader.kinds import kind_of

Start: TypeAlias = str | PathLike | pd.DataFrame | Result


@dataclass(frozen=True, eq=False)
class Plan:
    chain: tuple[Method[Any], ...]
    origin: Origin
    start_folder: Path | None  # of the run whose decision is the start
    limits: Limits
    seed: int
    settings: dict[str, Any]  # for result.json

    def job(self, references: References) -> Job:
        return Job(self.chain, self.origin.start, references, self.limits, self.seed)

    def origin_in(self, folder: Path) -> Origin:
        is_own = self.start_folder is not None and self.start_folder.resolve() == folder.resolve()
        return replace(self.origin, starts_from_itself=is_own)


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
    return Plan(chain, Origin(identity, decision), _folder_of(start), limits, seed, settings)


def run_settings(
    start: str, chain: Sequence[Method[Any]], limits: Limits, seed: int, compute: Compute
) -> dict[str, Any]:
    """For result.json."""
    options = {name: value for method in chain for name, value in asdict(method).items()}
    return {"start": start, **options, **asdict(limits), "seed": seed, **asdict(compute)}


def resolve_start(start: Start, problem: Problem) -> tuple[list[str], Floats]:
    """The methods to run first, and the feasible decision that the first of all starts from."""
    feasible, read_decision = problem.require_leader().feasible, kind_of(problem).read_decision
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


def _folder_of(start: Start) -> Path | None:
    if isinstance(start, Result):
        return start.folder
    if isinstance(start, pd.DataFrame) or start in ("zero", *METHODS):
        return None
    path = Path(start)
    return path.parent if path.name == "decision.csv" else path
