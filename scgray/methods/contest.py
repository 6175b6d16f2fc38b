"""One run of a comparison: a whole solve that cannot fail the others, with its true objective over time."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from scgray.engine.engine import Engine
from scgray.methods.evaluation import evaluate
from scgray.methods.job import Job, Solved, solve_job
from scgray.methods.search import Row
from scgray.model.arrays import Floats
from scgray.model.errors import InputError, SolverError, TooLarge
from scgray.model.objective import Objective

CURVE_POINTS = 20
_CURVE_GAP = 1e-7

Iterate = tuple[float, Floats]  # seconds and decision


@dataclass(frozen=True, eq=False)
class Entry:
    status: str  # that of the run, or "failed"
    message: str
    solved: Solved | None = None
    curve: list[tuple[float, float]] = field(default_factory=list)  # seconds and true objective
    too_large: bool = False


def enter(
    engine: Engine,
    job: Job,
    *,
    interrupted: Callable[[], bool] = lambda: False,
    progress: Callable[[Row], None] = lambda row: None,
) -> Entry:
    iterates: list[Iterate] = [(0.0, job.start)]

    def note(row: Row, decision: Floats) -> None:
        # Evenly spaced in the logarithm of time, so that a run of any length keeps a few hundred at most.
        if row["seconds"] >= 1.05 * iterates[-1][0]:
            iterates.append((row["seconds"], decision.copy()))
        progress(row)

    try:
        solved = solve_job(engine, job, interrupted=interrupted, progress=note)
        curve = _evaluated(engine, iterates, interrupted)
    except (InputError, SolverError) as error:
        return Entry("failed", str(error), too_large=isinstance(error, TooLarge))
    except Exception as error:
        return Entry("failed", f"{type(error).__name__}: {error}")
    outcome = solved.outcome
    return Entry(
        outcome.status, outcome.message, solved, [*curve, (outcome.seconds, solved.answer.objective)]
    )


def _evaluated(
    engine: Engine, iterates: list[Iterate], interrupted: Callable[[], bool]
) -> list[tuple[float, float]]:
    """An even sample, evaluated once the run's clock has stopped."""
    objective, curve = Objective(engine.problem), []
    for index in np.unique(np.linspace(0, len(iterates) - 1, CURVE_POINTS - 1).round().astype(int)):
        if interrupted():
            break
        seconds, decision = iterates[index]
        curve.append((seconds, evaluate(engine, objective, decision, _CURVE_GAP).objective))
    return curve
