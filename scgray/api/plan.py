"""The arguments of one solve, checked before any work."""

import hashlib
import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from scgray.methods.catalogue import METHODS, MethodLike, checked, given_options, make_method, method_name
from scgray.methods.job import Job
from scgray.methods.method import Method
from scgray.methods.random_start import RandomStart
from scgray.methods.references import References
from scgray.methods.search import Limits
from scgray.model.arrays import Floats
from scgray.model.errors import InputError, warn
from scgray.model.problem import Problem
from scgray.model.wording import suggestion
from scgray.runs.compute import Compute
from scgray.runs.result import Result
from scgray.runs.storage.checkpoint import Origin
from scgray.runs.storage.folder import PathLike, plain
from scgray.scenario.leader.kinds import kind_of

Start: TypeAlias = str | PathLike | pd.DataFrame | Result | Floats | Sequence[float] | MethodLike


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
    method: MethodLike,
    start: Start,
    max_iter: int | None,
    max_evals: int | None,
    time_limit: float | None,
    seed: int,
    **options: Any,
) -> Plan:
    limits = checked(Limits, {"max_iter": max_iter, "max_evals": max_evals, "time_limit": time_limit})
    first_methods, decision = resolve_start(start, problem)
    decision = problem.require_leader().feasible.rounded(decision)
    methods = [*first_methods, method]
    given = given_options(options, methods)
    chain = tuple(make_method(wanted, problem, given) for wanted in methods)
    if not chain[-1].uses_start and not (isinstance(start, str) and start == "zero"):
        warn(f"{method_name(method)} does not use a start.")
    check_seed(seed)
    identity = {
        **problem.checksums,
        **_recordable(given),
        **_options_of(
            [made for made, wanted in zip(chain, methods, strict=True) if not isinstance(wanted, str)]
        ),
        "method": list(map(method_name, methods)),
        "seed": seed,
        "start": hashlib.sha256(decision.tobytes()).hexdigest(),
    }
    origin = chain[0].name if first_methods else "table"
    settings = run_settings(
        str(start) if isinstance(start, str | Path) else origin, chain, limits, seed, compute
    )
    return Plan(chain, Origin(identity, decision), _folder_of(start), limits, seed, settings)


def run_settings(
    start: str, chain: Sequence[Method[Any]], limits: Limits, seed: int, compute: Compute
) -> dict[str, Any]:
    """For result.json."""
    return {"start": start, **_options_of(chain), **asdict(limits), "seed": seed, **asdict(compute)}


def _options_of(methods: Sequence[Method[Any]]) -> dict[str, Any]:
    return _recordable(
        {field.name: getattr(method, field.name) for method in methods for field in fields(method)}
    )


def _recordable(options: Mapping[str, Any]) -> dict[str, Any]:
    """A user's option may be anything. What JSON cannot hold, such as a function, stands by its name."""
    text = json.dumps(plain(options), default=lambda value: getattr(value, "__name__", type(value).__name__))
    return dict(json.loads(text))


def resolve_start(start: Start, problem: Problem) -> tuple[list[MethodLike], Floats]:
    """The methods to run first, and the feasible decision that the first of all starts from."""
    feasible, read_decision = problem.require_leader().feasible, kind_of(problem).read_decision
    zero = feasible.project(np.zeros(feasible.size))
    if isinstance(start, Result):
        return [], read_decision(start.decision, problem)
    if isinstance(start, pd.DataFrame):
        return [], read_decision(start, problem)
    if isinstance(start, Method | type) or (isinstance(start, str) and start in METHODS):
        return [start], zero
    if not isinstance(start, str | os.PathLike):
        return [], read_decision(_as_table(start, problem), problem)
    if start in ("zero", "random"):
        return [RandomStart] if start == "random" else [], zero
    path = Path(start)
    if not path.exists():
        raise InputError(
            f"{path}: the start is not zero, random, a method or an existing file.{suggestion(str(start), METHODS)}"
        )
    return [], read_decision(path / "decision.csv" if path.is_dir() else path, problem)


def _as_table(values: Any, problem: Problem) -> pd.DataFrame:
    """So that an array meets the checks of any other decision."""
    size = problem.require_leader().size
    try:
        decision = np.array(values, float)
    except (TypeError, ValueError):
        decision = np.array(np.nan)
    if decision.shape != (size,) or not np.isfinite(decision).all():
        raise InputError(f"As an array, the start is {size} finite numbers: one for each variable.")
    return kind_of(problem).decision_table(problem, decision)


def check_seed(seed: int) -> None:
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed = {seed!r}: it must be a whole number, 0 or more.")


def _folder_of(start: Start) -> Path | None:
    if isinstance(start, Result):
        return start.folder
    if not isinstance(start, str | os.PathLike) or start in ("zero", "random", *METHODS):
        return None
    path = Path(start)
    return path.parent if path.name == "decision.csv" else path
