"""Run many whole solves, in this process or on workers. `campaign`, `compare` and `Pool.solve` all come here."""

import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from scgray.engine.engine import Engine
from scgray.methods.contest import Entrant, Entry, enter
from scgray.model.errors import SolverError, TooLarge
from scgray.model.problem import Problem
from scgray.routes.memory import require_memory
from scgray.runs.campaign.queue import Run, RunQueue, size_of
from scgray.runs.compute import Compute, on_ray, open_engines
from scgray.runs.devices import Workload
from scgray.runs.signals import deferred_interrupts
from scgray.runs.workbench import Progress, warn_of_ties

if TYPE_CHECKING:
    from scgray.distributed.pool import RayPool

Kept = TypeVar("Kept")
_MOST_TIME_ON_ESTIMATES = 0.02


class NotRun(SolverError):
    """The machines failed a run, so it may succeed another time."""


def whole(problem: Problem, entry: Entry) -> Entry:
    return entry


class Dispatch(Generic[Kept]):
    """`digest` runs beside the engine, and says what of a run travels back. `finished` gets that, with its index."""

    def __init__(
        self,
        runs: Sequence[Run],
        digest: Callable[[Problem, Entry], Kept],
        finished: Callable[[int, Kept], None],
    ) -> None:
        self._runs, self._digest, self._finished = runs, digest, finished
        self._queue, self._engines = RunQueue(runs), 1
        self._problems = list(dict.fromkeys(run.problem for run in runs))
        self._methods = list({id(one): one for run in runs for one in run.entrant.chain}.values())
        self._taken_at: dict[int, float] = {}
        self._estimate_due, self._expected_end = 0.0, 0.0

    def run(self, compute: Compute, progress: Progress | None = None) -> None:
        """Until all have finished, or an interrupt. `progress` follows each run that is made in this process."""
        if not self._runs:
            return
        for problem in self._problems:
            warn_of_ties(problem)
        with suppress(KeyboardInterrupt), ExitStack() as stack:
            if not compute.workers:
                self._in_turn(compute, progress or (lambda event: None))
                return
            from scgray.distributed.pool import open_pool

            workload = Workload(max(self._problems, key=size_of), self._methods)
            layout = stack.enter_context(on_ray(compute, compute.workers, workload))
            here = layout.local_actors
            require_memory(workload.problem, route_sets=2 * here // layout.shards, actors=here)
            pool = stack.enter_context(open_pool(None, layout, warm=False))
            self.on_workers(pool, stack.enter_context(deferred_interrupts()))

    def on_workers(self, pool: "RayPool", interrupted: Callable[[], bool] = lambda: False) -> None:
        """An interrupt gives up the runs in hand, and raises KeyboardInterrupt."""
        self._engines, left = len(pool), dict.fromkeys(range(len(self._runs)))

        def poll() -> None:
            if interrupted():
                raise KeyboardInterrupt

        def take(warm: Problem | None) -> tuple[int, Problem, Entrant] | None:
            return None if (index := self._take(warm)) is None else (index, *self._runs[index])

        def on_answer(index: int, kept: Kept) -> None:
            del left[index]
            self._finish(index, kept)

        def on_error(index: int, error: Exception) -> None:
            on_answer(index, self._digest(self._runs[index].problem, _not_run(error)))

        pool.carry(self._methods)
        try:
            pool.serve(partial(_enter, self._digest), len(left), take, on_answer, on_error, poll)
        except SolverError as error:  # the pool itself has failed
            for index in list(left):
                on_error(index, error)

    def seconds_left(self) -> float:
        """An estimate, once a run has finished."""
        if (now := time.monotonic()) >= self._estimate_due:
            self._expected_end = now + self._queue.seconds_left() / self._engines
            self._estimate_due = now + (time.monotonic() - now) / _MOST_TIME_ON_ESTIMATES
        return max(self._expected_end - now, 0.0)

    def _in_turn(self, compute: Compute, progress: Progress) -> None:
        with ExitStack() as stack:
            if compute.shards or compute.address:  # one session for all the problems
                stack.enter_context(on_ray(compute, 1))
            interrupted, opened = stack.enter_context(deferred_interrupts()), stack.enter_context(ExitStack())
            engine: Engine | None = None
            while not interrupted() and (index := self._take(engine.problem if engine else None)) is not None:
                problem, entrant = self._runs[index]
                try:
                    if engine is None or engine.problem is not problem:
                        engine = None
                        opened.close()
                        engine, _ = opened.enter_context(open_engines(problem, compute, self._methods))
                except TooLarge as error:
                    if len(self._problems) == 1:
                        raise
                    entry = _not_run(error)
                else:
                    entry = enter(engine, entrant, interrupted=interrupted, progress=progress)
                self._finish(index, self._digest(problem, entry))

    def _take(self, warm: Problem | None) -> int | None:
        if (index := self._queue.take(warm)) is not None:
            self._taken_at[index] = time.monotonic()
        return index

    def _finish(self, index: int, kept: Kept) -> None:
        now = time.monotonic()
        self._queue.note(index, now - self._taken_at.pop(index, now))
        self._finished(index, kept)


def _enter(digest: Callable[[Problem, Entry], Any], engine: Engine, entrant: Entrant) -> Any:
    return digest(engine.problem, enter(engine, entrant))


def _not_run(error: Exception) -> Entry:
    return Entry("failed", Entry.failed(error).message, error=NotRun)
