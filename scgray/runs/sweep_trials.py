"""A sweep under way: settle its space, run the trials that its record lacks, and keep the best run."""

import time
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Any

from scgray.distributed.layout import Layout
from scgray.distributed.proposers import make_proposer
from scgray.distributed.space import STEPS, Space
from scgray.distributed.tuning import Finished, Tuning, run_trials, trial_job
from scgray.methods.job import Job, Solved, solve_job
from scgray.methods.paper.mirror import DEFAULT_DECAY
from scgray.methods.paper.unrolled import UnrolledDescent
from scgray.methods.search import Limits
from scgray.model.problem import Problem
from scgray.runs.storage.sweep_record import Row, SweepRecord
from scgray.runs.workbench import Progress, Workbench

_PILOT_ITERATIONS = 10


@dataclass
class Trials:
    problem: Problem
    job: Job
    record: SweepRecord
    asked: Space | None  # None for the default ranges
    tuning: Tuning
    best: Solved | None = None

    def take_up(self, bench: Workbench, fixed: Collection[str]) -> None:
        """Begin the record, or go on from it."""
        if self.record.space is None:
            centre = {} if self.asked else _automatic_settings(bench, self.job)
            space = self.asked or Space.around({name: centre[name] for name in centre if name not in fixed})
            self.record.begin(space.record)
        elif row := self.record.best:  # the table holds no decision, so the best trial so far runs again
            self.best = _solve_here(bench, trial_job(self.job, row["settings"], self.iteration_limit(row)))

    def run(
        self,
        layout: Layout,
        count: int | None,
        time_limit: float | None,
        interrupted: Callable[[], bool],
        progress: Progress | None,
    ) -> int:
        """Returns how many trials are left undone."""
        record, began = self.record, time.perf_counter()
        method, space = self.job.chain[0], self.asked or Space(**record.space or {})
        names = [*STEPS * isinstance(method, UnrolledDescent), *space.names]
        proposer = make_proposer(
            space, method, names, (self.job.seed, len(record.rows)), self.tuning.search_alg
        )
        for row in record.rows:
            proposer.tell(row["trial"], row["settings"], row["objective"])
        total = proposer.count(count)

        def missing() -> list[int]:
            return sorted(set(range(1, total + 1)) - {row["trial"] for row in record.rows})

        def show() -> None:
            if progress:
                done, objective = len(record.rows), self.best.answer.objective if self.best else None
                stage = {"stage": "sweep", "method": f"{done} of {total} trials"}
                progress(stage | {"done": done, "total": total, "objective": objective})

        def on_trial(finished: Finished) -> None:
            record.add(
                _row(finished, self.job, self.problem), finished.solved.history if finished.solved else []
            )
            if record.best and record.best["trial"] == finished.trial:
                self.best = finished.solved
            show()

        def should_stop() -> bool:
            return interrupted() or (time_limit is not None and time.perf_counter() - began > time_limit)

        show()
        if numbers := missing():
            run_trials(
                self.problem,
                layout,
                self.job,
                proposer,
                numbers,
                tuning=self.tuning,
                on_trial=on_trial,
                should_stop=should_stop,
            )
        return 0 if proposer.has_ended and not should_stop() else len(missing())

    def iteration_limit(self, row: Row) -> int | None:
        """The one that gives this trial's run again."""
        return row["iterations"] if row["status"] == "stopped" else self.job.limits.max_iter


def _solve_here(bench: Workbench, job: Job) -> Solved:
    solved = solve_job(bench.engine, job, interrupted=bench.interrupted)
    if bench.interrupted():
        raise KeyboardInterrupt
    return solved


def _automatic_settings(bench: Workbench, job: Job) -> dict[str, Any]:
    """The steps that a short run chooses for itself."""
    method = replace(job.chain[0], follower_step=None, leader_step=None)  # type: ignore[call-arg]
    pilot = _solve_here(bench, replace(job, chain=(method,), limits=Limits(max_iter=_PILOT_ITERATIONS)))
    steps = {name: getattr(pilot.outcome.findings, name) for name in ("follower_step", "leader_step")}
    return steps | {"leader_decay": DEFAULT_DECAY, "horizon": method.horizon}  # type: ignore[attr-defined]


def _row(finished: Finished, job: Job, problem: Problem) -> Row:
    solved, objective = finished.solved, finished.objective
    return {
        "trial": finished.trial,
        "status": finished.status,
        "objective": objective,
        "score": None if objective is None else job.references.score(objective, problem.require_leader()),
        "settings": finished.settings,
        "iterations": len(solved.history) if solved else 0,
        "seconds": solved.outcome.seconds if solved else None,
        "message": finished.message,
    }
