"""A whole solve as plain data, so that it can run here or on any engine of a pool."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from scgray.engine.engine import Engine
from scgray.engine.shard import Kernels
from scgray.engine.usage import Usage, survey
from scgray.methods.answer import best_evaluated, judged, return_to, trimmed
from scgray.methods.evaluation import Evaluation, exact_gap
from scgray.methods.exact.adjoint import polish
from scgray.methods.findings import SampleSize
from scgray.methods.loop import Checkpoint, Outcome, run
from scgray.methods.method import Method
from scgray.methods.pool import Pool
from scgray.methods.references import References
from scgray.methods.sample import SamplePool, sample_engine
from scgray.methods.search import Limits, Row, Search, Stop
from scgray.methods.selection.findings import ChosenLinks, explained
from scgray.model.arrays import Floats
from scgray.model.leaders.base import Leader

_LEAST_FOR_THE_SEARCH = 0.5  # of the time limit
_EVALUATIONS_AFTER = 1.2  # the work that follows a search, beside the baseline's
_EVALUATIONS_PER_LINK = 0.2  # to find its worth, under a limit on links
_LEAST_SECONDS_TO_TRIM = 5.0
# Ends the history of a checkpoint whose figures are the whole demand's.
_PAST_THE_SAMPLE = {"demand": "whole"}
_POLISH_EVALS = 8  # on the whole demand
_PART_TO_POLISH, _PART_FOR_PROJECTS = 0.15, 0.5  # of the search's time, left for the whole demand

Progress = Callable[[Row, Floats], None]
Save = Callable[[Checkpoint], None]


@dataclass(frozen=True, eq=False)
class Job:
    chain: tuple[Method[Any], ...]  # each starts from the answer of the one before
    start: Floats
    references: References
    limits: Limits
    seed: int


@dataclass(frozen=True, eq=False)
class Solved:
    answer: Evaluation  # evaluated afresh
    outcome: Outcome
    history: list[Row]
    evaluations: int
    usage: Usage | None = None
    kernels: Kernels | None = None  # of the engine that ran it
    chosen_links: ChosenLinks | None = None


def solve_job(
    engine: Engine,
    job: Job,
    *,
    pool: Pool | None = None,
    interrupted: Callable[[], bool] = lambda: False,
    progress: Progress | None = None,
    save: Save | None = None,
    resume: Checkpoint | None = None,
) -> Solved:
    """The search starts cold, so its path does not depend on what the engine did before."""
    search = Search(
        engine, job.references, pool=pool, limits=job.limits, seed=job.seed, interrupted=interrupted
    )
    search.reserved_seconds = _reserved_seconds(job, search.objective.leader)
    if progress and job.limits.time_limit is not None:
        progress = _with_time_left(progress, job.limits.time_limit - search.reserved_seconds)
    # The other methods are for comparison: they get the problem as it is, and their answers stay as they are.
    if job.references.sample is not None and job.chain[-1].name == "auto":
        outcome = _run_with_a_sample(job, search, progress, save, resume)
    else:
        engine.restore(None)
        outcome = run(job.chain, search, job.start, progress=progress, save=save, resume=resume)
    answer = best_evaluated(engine, search.objective, job.references, outcome.contenders)
    if outcome.method == "auto" and outcome.status != "interrupted":
        answer = _trimmed_in_time(job, search, answer)
    answer, remark = judged(search.objective, job.references, answer)
    outcome = replace(outcome, message=f"{outcome.message} {remark}".strip())
    chosen_links, answer = explained(search, outcome, answer)
    return_to(engine, search.objective, answer)
    usage = survey(engine, answer.decision, answer.flow, job.references.baseline.flow)
    kernels = (engine.shards if pool is None else pool).kernels
    return Solved(answer, outcome, search.history, search.evaluations, usage, kernels, chosen_links)


def _reserved_seconds(job: Job, leader: Leader) -> float:
    """The part of the time limit that the baseline and the bound took, and that the evaluation will."""
    evaluations = _EVALUATIONS_AFTER * max(len(leader.link_counts), 1)
    evaluations += _EVALUATIONS_PER_LINK * (leader.feasible.max_links or 0)
    wanted = job.references.seconds + evaluations * job.references.evaluation_seconds
    return min(wanted, (1 - _LEAST_FOR_THE_SEARCH) * (job.limits.time_limit or 0.0))


def _with_time_left(progress: Progress, seconds: float) -> Progress:
    return lambda row, decision: progress(
        {**row, "seconds_left": max(seconds - row["seconds"], 0.0)}, decision
    )


def _trimmed_in_time(job: Job, search: Search, answer: Evaluation) -> Evaluation:
    """Past the time limit, only a problem whose equilibria take moments is trimmed."""
    evaluation, left = job.references.evaluation_seconds, search.seconds_left
    seconds = None if left is None else max(left, _LEAST_SECONDS_TO_TRIM)
    if seconds is not None and seconds < evaluation:
        return answer
    with Search(search.engine, job.references, limits=Limits(time_limit=seconds)).checking_rounds():
        return trimmed(search.engine, search.objective, job.references, answer)


def _run_with_a_sample(
    job: Job, whole: Search, progress: Progress | None, save: Save | None, resume: Checkpoint | None
) -> Outcome:
    """Search on the sample, then on the whole demand: a polish, or for projects the only search that can prove."""
    continuous = whole.objective.leader.continuous

    def last_save(checkpoint: Checkpoint) -> None:
        if save:
            save(
                replace(checkpoint, stage=len(job.chain) - 1, history=[*checkpoint.history, _PAST_THE_SAMPLE])
            )

    if resume and resume.history[-1:] == [_PAST_THE_SAMPLE]:
        resume = replace(resume, stage=0, history=resume.history[:-1])
        outcome = run(job.chain[-1:], whole, job.start, progress=progress, save=last_save, resume=resume)
    else:
        outcome = _run_on_the_sample(job, whole, progress, save, resume)
        goes_on = outcome.status != "interrupted" and outcome.method == "auto"
        if goes_on and continuous:
            outcome = _polished(whole, outcome, progress)
        elif goes_on:
            start, seconds = outcome.contenders[0], outcome.seconds
            outcome = run(
                job.chain[-1:], whole, start, progress=progress, save=last_save, seconds_before=seconds
            )
    sample = SampleSize(sample_engine(whole.engine).problem.pair_count, whole.problem.pair_count)
    return replace(outcome, findings=replace(outcome.findings, sample=sample))


def _run_on_the_sample(
    job: Job, whole: Search, progress: Progress | None, save: Save | None, resume: Checkpoint | None
) -> Outcome:
    """`whole` takes over the clock, the counts, and a history that is shifted to start at its own baseline."""
    references, engine, limits = job.references.sample, sample_engine(whole.engine), job.limits
    assert references is not None
    seconds = (limits.time_limit or 0.0) - whole.reserved_seconds
    if whole.objective.leader.continuous:  # a polish too short for a few equilibria would be wasted
        for_the_whole = (
            _PART_TO_POLISH * seconds * (_PART_TO_POLISH * seconds > 3 * job.references.evaluation_seconds)
        )
    else:
        for_the_whole = _PART_FOR_PROJECTS * seconds
        limits = replace(
            limits, max_evals=limits.max_evals and max(int(_PART_FOR_PROJECTS * limits.max_evals), 1)
        )
    engine.restore(None)
    pool = SamplePool(whole.pool) if len(whole.pool) > 1 else None
    search = Search(
        engine, references, pool=pool, limits=limits, seed=job.seed, interrupted=whole.interrupted
    )
    search.reserved_seconds = whole.reserved_seconds + for_the_whole
    shift = job.references.baseline.objective - references.baseline.objective

    def shifted(row: Row) -> Row:
        return row | {"objective": row["objective"] + shift}

    relay = progress and (lambda row, decision: progress(shifted(row), decision))
    outcome = run(job.chain, search, job.start, progress=relay, save=save, resume=resume)
    engine.restore(None)  # frees its routes
    whole.method, whole.iterations, whole.evaluations = search.method, search.iterations, search.evaluations
    whole.history = list(map(shifted, search.history))
    whole.set_clock(outcome.seconds)
    return _unproven(outcome)


def _unproven(outcome: Outcome) -> Outcome:
    """What holds for a sample need not hold for the whole."""
    certificate = outcome.findings.certificate
    if outcome.status == "converged" and certificate and certificate.is_global:
        outcome = replace(outcome, message="No decision is better on the sample. The optimum is local.")
    return replace(outcome, findings=outcome.findings.unproven())


def _polished(search: Search, outcome: Outcome, progress: Progress | None) -> Outcome:
    start, left = outcome.contenders[0], search.seconds_left
    if left is not None and left < 2 * search.references.evaluation_seconds:
        return outcome
    if search.feasible.limited:
        search.feasible = search.feasible.only(start > 0)
    search.on_record = progress or search.on_record
    with suppress(Stop), search.checking_rounds():
        polish(search, start, exact_gap(search.problem), 1e-4, first_move=0.01, most_evals=_POLISH_EVALS)
    search.feasible = search.objective.leader.feasible
    best = start if search.best_decision is None else search.best_decision
    others = [decision for decision in outcome.contenders if not np.array_equal(decision, start)]
    return replace(outcome, contenders=[best, *others], seconds=search.seconds)
