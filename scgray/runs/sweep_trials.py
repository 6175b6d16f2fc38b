"""A sweep under way: settle its space, run the trials that its record lacks, and keep the best run."""

import time
from collections.abc import Callable, Collection
from dataclasses import asdict, dataclass, replace
from typing import Any

from scgray.distributed.layout import Layout
from scgray.distributed.space import SETTINGS, Proposer, Space
from scgray.distributed.tuning import Finished, run_trials, trial_job
from scgray.methods.job import Job, Solved, solve_job
from scgray.methods.paper.mirror import DEFAULT_DECAY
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
    defaults: dict[str, Any]  # the first trial's settings
    best: Solved | None = None

    def take_up(self, bench: Workbench, asked: Space | None, fixed: Collection[str]) -> None:
        """Begin the record, or go on from it."""
        if self.record.space is None:
            if asked is None:
                centre = _automatic_settings(bench, self.job) | {"horizon": self.defaults["horizon"]}
                asked = Space.around({name: value for name, value in centre.items() if name not in fixed})
            self.record.begin(asdict(asked))
        elif row := self.record.best:  # the table holds no decision, so the best trial so far runs again
            settings = {name: row[name] for name in SETTINGS}
            self.best = _solve_here(bench, trial_job(self.job, settings, self.iteration_limit(row)))

    def run(
        self,
        layout: Layout,
        count: int | None,
        early_stop: bool,
        time_limit: float | None,
        interrupted: Callable[[], bool],
        progress: Progress | None,
    ) -> int:
        """Returns how many trials are left undone."""
        record, began = self.record, time.perf_counter()
        proposer = Proposer(Space(**record.space or {}), self.defaults, (self.job.seed, len(record.rows)))
        for row in record.rows:
            proposer.tell(row["trial"], row, row["objective"])
        total = proposer.count(count)

        def missing() -> list[int]:
            return sorted(set(range(1, total + 1)) - {row["trial"] for row in record.rows})

        def show() -> None:
            if progress:
                done, objective = len(record.rows), self.best.answer.objective if self.best else None
                stage = {"stage": "sweep", "method": f"{done} of {total} trials"}
                progress(stage | {"done": done, "total": total, "objective": objective})

        def on_trial(finished: Finished) -> None:
            record.add(_row(finished, self.job, self.problem))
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
                stop_early=early_stop,
                on_trial=on_trial,
                should_stop=should_stop,
            )
        return len(missing())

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
    return steps | {"leader_decay": DEFAULT_DECAY}


def _row(finished: Finished, job: Job, problem: Problem) -> Row:
    solved, objective = finished.solved, finished.objective
    return {
        "trial": finished.trial,
        "status": finished.status,
        "objective": objective,
        "score": None
        if objective is None
        else job.references.score(objective, problem.require_leader().kind),
        **finished.settings,
        "iterations": len(solved.history) if solved else 0,
        "seconds": solved.outcome.seconds if solved else None,
        "message": finished.message,
    }
