"""One run among many: a whole solve that cannot fail the others, with its true objective as it goes."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from scgray.engine.engine import Engine
from scgray.engine.warm_up import warm_up
from scgray.methods.evaluation import Evaluation, evaluate, evaluate_exactly
from scgray.methods.findings import Findings, Outcome
from scgray.methods.job import Job, Solved, solve_job, usage_at
from scgray.methods.method import Method
from scgray.methods.references import References, find_references
from scgray.methods.search import Limits, Row
from scgray.model.arrays import Floats
from scgray.model.errors import InputError, SolverError
from scgray.model.objective import Objective
from scgray.model.uniqueness import has_unique_objective

CURVE_POINTS = 20
_CURVE_GAP = 1e-7


@dataclass(frozen=True, eq=False)
class Entrant:
    """A `Job` that lacks its references, which the engine that runs it finds."""

    name: str  # it stands for all but the seed, on one problem
    chain: tuple[Method[Any], ...]  # with none, `start` is only evaluated
    start: Floats
    limits: Limits
    seed: int
    after: "Entrant | None" = None  # a run whose answer replaces `start`, and whose effort does not count
    with_curve: bool = True


class Point(NamedTuple):
    evaluations: int
    seconds: float
    objective: float


@dataclass(frozen=True, eq=False)
class Entry:
    status: str  # that of the run, or "failed"
    message: str
    run: tuple[Job, Solved] | None = None
    curve: list[Point] = field(default_factory=list)
    error: type[Exception] | None = None

    @classmethod
    def failed(cls, error: Exception) -> "Entry":
        """Any error other than scgray's own counts as a SolverError, as its class may not travel."""
        if isinstance(error, InputError | SolverError):
            return cls("failed", str(error), error=type(error))
        return cls("failed", f"{type(error).__name__}: {error}", error=SolverError)


@dataclass
class _Known:
    references: References
    answers: dict[tuple[str, int], Floats] = field(default_factory=dict)  # by name and seed


_KNOWN: WeakKeyDictionary[Engine, _Known] = WeakKeyDictionary()
_BASELINES: WeakKeyDictionary[Engine, Evaluation] = WeakKeyDictionary()


def enter(
    engine: Engine,
    entrant: Entrant,
    *,
    interrupted: Callable[[], bool] = lambda: False,
    progress: Callable[[dict[str, Any]], None] = lambda event: None,
) -> Entry:
    """The result does not depend on what the engine has run before."""
    iterates: list[tuple[Row, Floats]] = []
    rows, due = 0, 0.0

    def note(row: Row, decision: Floats) -> None:
        nonlocal rows, due
        if (
            rows := rows + 1
        ) >= due:  # evenly spaced in the logarithm, so that any run keeps a few hundred at most
            iterates.append((row, decision.copy()))
            due = 1.05 * rows
        progress({"stage": "solve", **row})

    try:
        if not entrant.chain:
            with _watched(engine, interrupted, progress):
                return _evaluated(engine, entrant)
        if engine not in _KNOWN:
            with _watched(engine, interrupted, progress):
                _KNOWN[engine] = _Known(find_references(engine, Objective(engine.problem)))
                warm_up(engine)
        job = _job(engine, entrant, interrupted)
        iterates.append(({"evaluations": 0, "seconds": 0.0}, job.start))
        solved = solve_job(engine, job, interrupted=interrupted, progress=note)
        curve = _curve(engine, iterates, interrupted) if entrant.with_curve else []
    except Exception as error:
        return Entry.failed(error)
    outcome = solved.outcome
    _KNOWN[engine].answers[entrant.name, entrant.seed] = solved.answer.decision
    last = Point(solved.evaluations, outcome.seconds, solved.answer.objective)
    return Entry(outcome.status, outcome.message, (job, solved), [*curve, last])


def _evaluated(engine: Engine, entrant: Entrant) -> Entry:
    objective, decision = Objective(engine.problem), entrant.start
    if engine not in _BASELINES:
        _BASELINES[engine] = evaluate_exactly(engine, objective, 0 * decision)
    baseline, answer = _BASELINES[engine], evaluate_exactly(engine, objective, decision)
    job = Job((), decision, References(baseline, np.ones(len(decision)), 0.0), entrant.limits, entrant.seed)
    outcome = Outcome("assign", "converged", "", [decision], 0.0, Findings(), {})
    return Entry(
        outcome.status, "", (job, Solved(answer, outcome, [], 2, usage_at(engine, answer, baseline)))
    )


@contextmanager
def _watched(
    engine: Engine, interrupted: Callable[[], bool], progress: Callable[[dict[str, Any]], None]
) -> Iterator[None]:
    """From a cold start, with progress and interrupts between an equilibrium's rounds."""
    usual = engine.on_round

    def on_round(gap: float) -> None:
        usual(gap)
        if interrupted():
            raise KeyboardInterrupt
        progress({"stage": "references", "relative_gap": gap})

    engine.restore(None)
    engine.on_round = on_round
    try:
        yield
    finally:
        engine.on_round = usual


def _job(engine: Engine, entrant: Entrant, interrupted: Callable[[], bool]) -> Job:
    known, first = _KNOWN[engine], entrant.after
    if first and (first.name, first.seed) not in known.answers:
        solved = solve_job(engine, _job(engine, first, interrupted), interrupted=interrupted)
        known.answers[first.name, first.seed] = solved.answer.decision
    start = known.answers[first.name, first.seed] if first else entrant.start
    return Job(entrant.chain, start, known.references, entrant.limits, entrant.seed)


def _curve(
    engine: Engine, iterates: list[tuple[Row, Floats]], interrupted: Callable[[], bool]
) -> list[Point]:
    """An even sample, evaluated once the run's clock has stopped."""
    objective, curve = Objective(engine.problem), []
    for index in np.unique(np.linspace(0, len(iterates) - 1, CURVE_POINTS - 1).round().astype(int)):
        if interrupted():
            break
        if not has_unique_objective(engine.problem):
            engine.restore(None)
        row, decision = iterates[index]
        value = evaluate(engine, objective, decision, _CURVE_GAP).objective
        curve.append(Point(row["evaluations"], row["seconds"], value))
    return curve
