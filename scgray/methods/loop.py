"""The one loop that runs every method. It owns budgets, history, checkpoints and progress."""

import time
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from scgray.methods.findings import Findings, Outcome
from scgray.methods.method import Method, State
from scgray.methods.search import Row, Search, Stop
from scgray.model.arrays import Floats
from scgray.model.wording import counted
from scgray.routes.table import RouteTable

_SECONDS_BETWEEN_CHECKPOINTS = 1.0
_MOST_TIME_ON_CHECKPOINTS = 0.03


@dataclass(frozen=True)
class Checkpoint:
    stage: int  # which method of the chain
    state: dict[str, Any]  # the fields of its `State`
    iterations: int
    evaluations: int
    seconds: float
    history: list[Row]
    best_decision: Floats | None
    best_objective: float
    routes: RouteTable | None  # only where the method resumes exactly
    limited_starts: tuple[str, ...] = ()  # as in `Outcome`


def run(
    chain: Sequence[Method[Any]],
    search: Search,
    start: Floats,
    *,
    progress: Callable[[Row, Floats], None] | None = None,
    save: Callable[[Checkpoint], None] | None = None,
    resume: Checkpoint | None = None,
) -> Outcome:
    """Run methods one after another, each from the answer of the last. `progress` gets each row and its decision."""
    limits = search.limits
    saver, limited_starts = _Saver(search, save), resume.limited_starts if resume else ()

    def on_record(row: Row, decision: Floats) -> None:
        if progress:
            progress(row, decision)
        if method.records_itself:  # else the row is of a state that the loop has not been given yet
            saver.save_if_due()

    search.on_record = on_record
    search.set_clock(0.0)
    try:
        for stage in range(resume.stage if resume else 0, len(chain)):
            method = chain[stage]
            search.method, search.iterations = method.name, 0
            search.best_decision, search.best_objective = None, np.inf
            search.limits = replace(
                limits,
                max_iter=method.default_max_iter if limits.max_iter is None else limits.max_iter,
                max_evals=_most_evals(method, resume or search)
                if limits.max_evals is None
                else limits.max_evals,
            )
            saver.enter(stage, method, limited_starts)
            with nullcontext() if method.resumes_exactly else search.checking_rounds():
                outcome = _run_one(method, search, start, saver, resume)
            outcome = replace(outcome, stage=stage, limited_starts=limited_starts)
            start, resume = outcome.contenders[0], None
            spent = search.seconds_left == 0 or (
                limits.max_evals is not None and search.evaluations_left == 0
            )
            if stage + 1 < len(chain) and (spent or outcome.status == "interrupted"):
                return _cut_short(outcome, search, chain[stage + 1 :])
            if outcome.status == "limit":
                limited_starts += (
                    f"The start, {method.name}, met a limit after {counted(search.iterations, 'iteration')}, "
                    "before it had converged. A new run with a higher limit may end better.",
                )
        return outcome
    finally:
        search.limits = limits


def _cut_short(outcome: Outcome, search: Search, waiting: Sequence[Method[Any]]) -> Outcome:
    """The outcome of a method that left nothing for those after it."""
    try:
        search.check()
    except Stop as stop:
        outcome = replace(outcome, status=stop.status, message=stop.message)
    names = " and ".join(method.name for method in waiting)
    return replace(
        outcome, message=f"{outcome.message} This is the answer of {outcome.method}: {names} never ran."
    )


def _most_evals(method: Method[Any], so_far: Search | Checkpoint) -> int | None:
    """The method's own budget, on top of what the methods before it used."""
    earlier = so_far.history[: len(so_far.history) - so_far.iterations]
    before = earlier[-1]["evaluations"] if earlier else 0
    return None if method.default_max_evals is None else before + method.default_max_evals


def _run_one(
    method: Method[Any], search: Search, start: Floats, saver: "_Saver", resume: Checkpoint | None
) -> Outcome:
    state = None
    try:
        saver.state = state = _restore(method, search, resume) if resume else method.start(search, start)
        while not state.finished:
            search.check()
            saver.state = state = method.recorded_step(search, state)
            saver.save_if_due()
        status, message = "converged", state.finished
    except Stop as stop:
        status, message = stop.status, stop.message
    seconds = search.seconds
    saver.save()
    saver.state = None
    contenders = [start if state is None else state.decision]
    best = search.best_decision
    if best is not None and (method.keeps_best or status == "interrupted"):
        contenders.insert(0, best)
    if method.keeps_best and method.uses_start:
        contenders.append(start)
    contenders = list({decision.tobytes(): decision for decision in contenders}.values())
    findings = Findings() if state is None else method.findings(search, state)
    details = {} if state is None else method.details(search, state)
    outcome = Outcome(method.name, status, message, contenders, seconds, findings, details)
    return method.concluded(search, state, outcome)


def _restore(method: Method[Any], search: Search, checkpoint: Checkpoint) -> State:
    search.iterations, search.evaluations = checkpoint.iterations, checkpoint.evaluations
    search.best_decision, search.best_objective = checkpoint.best_decision, checkpoint.best_objective
    search.history = list(checkpoint.history)
    if checkpoint.routes is not None and method.resumes_exactly:
        search.engine.restore(checkpoint.routes)
    search.set_clock(checkpoint.seconds)
    return method.resumed(search, method.restored(checkpoint.state))


class _Saver:
    """Checkpoints the last completed step, as often as that stays cheap."""

    def __init__(self, search: Search, write: Callable[[Checkpoint], None] | None) -> None:
        self._search, self._write = search, write
        self._due = time.perf_counter() + _SECONDS_BETWEEN_CHECKPOINTS
        self.state: State | None = None

    def enter(self, stage: int, method: Method[Any], limited_starts: tuple[str, ...]) -> None:
        self._limited_starts = limited_starts
        self._stage, self._method, self.state = stage, method, None

    def save_if_due(self) -> None:
        if time.perf_counter() >= self._due:
            self.save()

    def save(self) -> None:
        search, began = self._search, time.perf_counter()
        if self._write is None or self.state is None:
            return
        self._write(
            Checkpoint(
                self._stage,
                self._method.stored(self.state),
                search.iterations,
                search.evaluations,
                search.seconds,
                search.history,
                search.best_decision,
                search.best_objective,
                search.engine.snapshot()
                if self._method.resumes_exactly and not self.state.finished
                else None,
                self._limited_starts,
            )
        )
        now = time.perf_counter()
        self._due = now + max(_SECONDS_BETWEEN_CHECKPOINTS, (now - began) / _MOST_TIME_ON_CHECKPOINTS)
