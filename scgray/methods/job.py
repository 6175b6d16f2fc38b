"""A whole solve as plain data, so that it can run here or on any engine of a pool."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import Any

from scgray.engine.engine import Engine
from scgray.engine.shard import Kernels
from scgray.engine.usage import Usage, routing_of, survey, warn_of_no_rule
from scgray.methods.answer import best_evaluated, judged, return_to, trimmed
from scgray.methods.evaluation import Evaluation
from scgray.methods.findings import Outcome
from scgray.methods.loop import Checkpoint, run
from scgray.methods.method import Method
from scgray.methods.on_sample import sampled_if_large
from scgray.methods.pool import Pool
from scgray.methods.references import References
from scgray.methods.requirements import Costs, costed, part_of_the_time
from scgray.methods.search import Limits, Row, Search, Stop
from scgray.methods.selection.findings import ChosenLinks, explained
from scgray.model.arrays import Floats
from scgray.model.leaders.base import Leader
from scgray.model.objective import controls_of

_LEAST_FOR_THE_SEARCH = 0.5  # of the time limit
_EVALUATIONS_AFTER = 1.2  # the work that follows a search, beside the baseline's
_EVALUATIONS_PER_LINK = 0.2  # to find its worth, under a limit on links
_LEAST_SECONDS_TO_FINISH = 5.0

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
    usage: Usage
    kernels: Kernels | None = None  # of the engine that ran it
    chosen_links: ChosenLinks | None = None
    costs: Costs | None = None  # of the requirements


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
    search.reserved_seconds = reserved = _reserved_seconds(job, search.objective.leader)
    if job.references.limits and job.limits.time_limit:
        search.reserved_seconds += part_of_the_time(job.references) * (job.limits.time_limit - reserved)
    if progress and job.limits.time_limit is not None:
        progress = _with_time_left(progress, job.limits.time_limit - search.reserved_seconds)
    engine.restore(None)
    chain = sampled_if_large(job.chain, engine.problem)
    outcome = run(chain, search, job.start, progress=progress, save=save, resume=resume)
    answer = best_evaluated(engine, search.objective, job.references, outcome.contenders)
    # Past the time limit, only a problem whose equilibria take moments is trimmed.
    has_time = (_seconds_to_finish(search) or math.inf) >= job.references.evaluation_seconds
    if job.chain[outcome.stage].is_automatic and has_time and outcome.status != "interrupted":
        with _finishing(search):
            answer = trimmed(engine, search.objective, job.references, answer)
    costs = None
    if job.references.limits and outcome.status != "interrupted":
        search.reserved_seconds = reserved
        costs, answer = costed(search, job.chain[-1], answer, search.seconds_left)
    with _finishing(search):
        answer, remark = judged(engine, search.objective, job.references, answer)
    outcome = replace(outcome, message=" ".join([outcome.message, *outcome.limited_starts, remark]).strip())
    chosen_links, answer = explained(search, outcome, answer)
    return_to(engine, search.objective, answer)
    usage = _surveyed(search, answer)
    kernels = (engine.shards if pool is None else pool).kernels
    return Solved(answer, outcome, search.history, search.evaluations, usage, kernels, chosen_links, costs)


def _surveyed(search: Search, answer: Evaluation) -> Usage:
    """The engine is at the answer. An interrupt or the time limit leaves the routes as it has them."""
    engine, baseline = search.engine, search.references.baseline
    try:
        with _finishing(search, search.interrupted):
            return usage_at(engine, answer, baseline)
    except Stop:
        warn_of_no_rule("the run was interrupted" if search.interrupted() else "the time limit was reached")
        return usage_at(engine, answer, baseline, by_rule=False)


def usage_at(engine: Engine, answer: Evaluation, baseline: Evaluation, by_rule: bool | None = None) -> Usage:
    """The engine is at the answer's equilibrium."""
    routing = routing_of(
        engine, controls_of(engine.problem, answer.decision), answer.flow, answer.gap, by_rule
    )
    return survey(engine, answer.decision, routing, (baseline.flow, baseline.gap))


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


def _seconds_to_finish(search: Search) -> float | None:
    left = 0.0 if search.interrupted() else search.seconds_left
    return None if left is None else max(left, _LEAST_SECONDS_TO_FINISH)


def _finishing(
    search: Search, interrupted: Callable[[], bool] = lambda: False
) -> AbstractContextManager[None]:
    """Meanwhile, an equilibrium that outlasts the time for a step after the search raises `Stop`."""
    limits = Limits(time_limit=_seconds_to_finish(search))
    return Search(search.engine, search.references, limits=limits, interrupted=interrupted).checking_rounds()
