"""A whole solve as plain data, so that it can run here or on any engine of a pool."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from scgray.engine.engine import Engine
from scgray.engine.shard import Kernels
from scgray.engine.usage import Usage, survey
from scgray.methods.answer import best_priced, judged, return_to, trimmed
from scgray.methods.evaluation import Evaluation
from scgray.methods.loop import Checkpoint, Outcome, run
from scgray.methods.method import Method
from scgray.methods.pool import Pool
from scgray.methods.references import References
from scgray.methods.search import Limits, Row, Search
from scgray.model.arrays import Floats


@dataclass(frozen=True, eq=False)
class Job:
    chain: tuple[Method[Any], ...]  # each starts from the answer of the one before
    start: Floats
    references: References
    limits: Limits
    seed: int


@dataclass(frozen=True, eq=False)
class Solved:
    answer: Evaluation  # priced afresh
    outcome: Outcome
    history: list[Row]
    evaluations: int
    usage: Usage | None = None
    kernels: Kernels | None = None  # of the engine that ran it


def solve_job(
    engine: Engine,
    job: Job,
    *,
    pool: Pool | None = None,
    interrupted: Callable[[], bool] = lambda: False,
    progress: Callable[[Row, Floats], None] | None = None,
    save: Callable[[Checkpoint], None] | None = None,
    resume: Checkpoint | None = None,
) -> Solved:
    """The engine starts cold, so the result does not depend on what it did before."""
    engine.restore(None)
    search = Search(
        engine, job.references, pool=pool, limits=job.limits, seed=job.seed, interrupted=interrupted
    )
    outcome = run(job.chain, search, job.start, progress=progress, save=save, resume=resume)
    answer = best_priced(engine, search.objective, job.references, outcome.contenders)
    # The other methods are for comparison, and their answers are left as they find them.
    if outcome.method == "auto" and outcome.status != "interrupted":
        answer = trimmed(engine, search.objective, job.references, answer)
    answer, remark = judged(search.objective, job.references, answer)
    outcome = replace(outcome, message=f"{outcome.message} {remark}".strip())
    return_to(engine, search.objective, answer)
    usage = survey(engine, answer.decision, answer.flow, job.references.baseline.flow)
    return Solved(answer, outcome, search.history, search.evaluations, usage, engine.shards.kernels)
