"""A pool of warm engines on Ray actors. A worker that dies costs only the task that it was running."""

import time
import warnings
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cache
from types import ModuleType
from typing import Any

import ray
from ray.util.placement_group import PlacementGroup

import scgray.methods.catalogue  # noqa: F401  (or a worker would import the methods on the run's clock)
from scgray.distributed.actors import (
    LOST,
    MOST_LOSSES,
    by_value,
    fetch,
    own_modules,
    placed_in,
    require_connection,
    share,
    share_problem,
    use_threads,
    writable,
)
from scgray.distributed.layout import Layout, is_placed, reserved
from scgray.distributed.shards import RayShards
from scgray.engine.engine import Engine
from scgray.engine.shard import LocalShards
from scgray.engine.warm_up import warm_up
from scgray.methods.pool import Answer, Item
from scgray.model.errors import ScgrayWarning, SolverError, warn
from scgray.model.problem import Problem

_SECONDS_BETWEEN_POLLS = 0.1
_SECONDS_WITHOUT_ROOM = 60.0

Work = tuple[int, Problem, Any]  # an item with its index and its problem


def warm_engine(problem: Any, layout: Layout, group: PlacementGroup) -> Engine:
    """An engine for the calling actor, with its kernels loaded. `problem` is from `share_problem`."""
    own = fetch(problem)
    shards = RayShards(problem, layout, group) if layout.shards > 1 else LocalShards(own, layout.kernels)
    engine = Engine(own, shards)
    use_threads(layout.threads)
    warm_up(engine)
    return engine


class _Abandoned(BaseException):
    """Not an Exception, so that no task mistakes it for a failure of its own."""


class WorkerActor:
    def __init__(self) -> None:
        self._batch, self._abandoned = 0, -1
        self._problem: Any = None  # the reference that the engine was made from
        self._engine: Engine | None = None

    def start(self, problem: list[Any], layout: Layout, group: PlacementGroup) -> None:
        """References come in a list, which keeps Ray from resolving them. This one may be empty."""
        self._place = layout, group
        if problem:
            self._engine_for(problem[0])

    def run(
        self, batch: int, task: Callable[[Engine, Any], Any], problem: list[Any], item: Any
    ) -> tuple[Any, list[str]]:
        """The task's answer, and its warnings."""
        engine = self._engine_for(problem[0])
        self._batch, engine.on_round = batch, self._stop_if_abandoned
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ScgrayWarning)
            try:
                answer = writable(task)(engine, writable(item))
            except _Abandoned:
                answer = None
        return answer, [str(note.message) for note in caught if note.category is ScgrayWarning]

    @ray.method(concurrency_group="control")
    def abandon(self, batch: int) -> None:
        self._abandoned = max(batch, self._abandoned)

    def _engine_for(self, problem: Any) -> Engine:
        """It keeps one engine, as two large ones may not fit."""
        if self._engine is not None and problem != self._problem:
            if isinstance(self._engine.shards, RayShards):
                self._engine.shards.close()
            self._engine = None
        if self._engine is None:
            self._engine, self._problem = warm_engine(problem, *self._place), problem
        return self._engine

    def _stop_if_abandoned(self, gap: float) -> None:
        if self._batch <= self._abandoned:
            raise _Abandoned


_RemoteWorker: Any = ray.remote(concurrency_groups={"control": 1})(WorkerActor)  # type: ignore[call-overload]


@dataclass
class _Worker:
    group: PlacementGroup
    actor: Any = None
    busy_with: Any = None  # a reference: to a task, its start, a sign of life or an abandoned task
    item: Work | None = None  # that task, if it is of the batch now running
    problem: Problem | None = None  # that its engine has
    started: bool = False
    failed_starts: int = 0


class RayPool:
    """Its actors begin their imports at once, and make their engines when first needed.

    The caller can work meanwhile, and the kernels that it compiles are then in the cache for them. Without a `problem`,
    the pool is for `serve` alone.
    """

    def __init__(self, problem: Problem | None, layout: Layout, groups: Sequence[PlacementGroup]) -> None:
        self._problem, self._layout = problem, layout
        self._shared = cache(share_problem)
        self._first = [self._shared(problem)] if problem else []
        self._carried: set[ModuleType] = set()
        self.workers = [_Worker(group) for group in groups]
        self.kernels, self.batches = layout.kernels, 0
        self._has_begun = False
        for worker in self.workers:
            self._spawn(worker)

    def __len__(self) -> int:
        return len(self.workers)

    def wait_until_warm(self, poll: Callable[[], None] = lambda: None) -> None:
        self._begin()
        while any(not worker.started and is_placed(worker.group) for worker in self.workers):
            for worker in self._finished(poll):
                self._collect(worker)

    def map(
        self,
        task: Callable[[Engine, Item], Answer],
        items: Sequence[Item],
        poll: Callable[[], None] = lambda: None,
        on_answer: Callable[[int, Answer], None] = lambda index, answer: None,
    ) -> list[Answer]:
        problem, waiting = self._problem, enumerate(items)
        assert problem is not None
        answers: dict[int, Answer] = {}

        def take(warm: Problem | None) -> Work | None:
            return next(((index, problem, item) for index, item in waiting), None)

        def keep(index: int, answer: Answer) -> None:
            answers[index] = answer
            on_answer(index, answer)

        def fail(index: int, error: Exception) -> None:
            raise error

        self.serve(task, len(items), take, keep, fail, poll)
        return [answers[index] for index in range(len(items))]

    def serve(
        self,
        task: Callable[[Engine, Any], Answer],
        count: int,
        take: Callable[[Problem | None], Work | None],
        on_answer: Callable[[int, Answer], None],
        on_error: Callable[[int, Exception], None],
        poll: Callable[[], None],
    ) -> None:
        """`count` items of any problems. A free worker gets what `take` chooses, given the problem that it has."""
        self._begin()
        self.batches += 1
        again: deque[Work] = deque()
        losses: Counter[int] = Counter()
        try:
            with by_value(self._carried):
                shared_task = ray.put(task)
                while count:
                    for worker in self.workers:
                        if worker.busy_with is None and (
                            work := again.pop() if again else take(worker.problem)
                        ):
                            problem = [self._shared(work[1])]
                            worker.busy_with = worker.actor.run.remote(
                                self.batches, shared_task, problem, work[2]
                            )
                            worker.item, worker.problem = work, work[1]
                    for worker in self._finished(poll):
                        if (work := worker.item) is None:
                            self._collect(worker)
                            continue
                        try:
                            if (outcome := self._collect(worker)) is None:
                                losses[work[0]] += 1
                                _check_losses(losses[work[0]], "on the same task")
                                again.append(work)
                                continue
                        except Exception as error:
                            on_error(work[0], error)
                        else:
                            for message in outcome[1]:
                                warn(message)
                            on_answer(work[0], outcome[0])
                        count -= 1
        finally:
            for worker in self.workers:
                if worker.item is not None:
                    worker.item = None
                    worker.actor.abandon.remote(self.batches)

    def carry(self, values: Iterable[Any]) -> None:
        """Send the user's own classes among these with the items, since other nodes may lack their files."""
        for value in values:
            if not type(value).__module__.startswith("scgray."):
                self._carried |= own_modules(value)
                with by_value(self._carried):
                    share(value, f"The method {type(value).__name__}")

    def close(self) -> None:
        for worker in self.workers if ray.is_initialized() else ():
            ray.kill(worker.actor)

    def _begin(self) -> None:
        require_connection()
        for worker in () if self._has_begun else self.workers:
            self._start(worker)
        self._has_begun = True

    def _spawn(self, worker: _Worker) -> None:
        layout = self._layout
        # A sharded worker waits while its shards compute, so the reserved room is theirs.
        needs = (0, 0.0) if layout.shards > 1 else (layout.threads, layout.gpus)
        worker.actor = _RemoteWorker.options(**placed_in(worker.group, 0, *needs)).remote()

    def _start(self, worker: _Worker) -> None:
        worker.busy_with = worker.actor.start.remote(self._first, self._layout, worker.group)
        worker.started, worker.problem = False, self._problem

    def _finished(self, poll: Callable[[], None]) -> list[_Worker]:
        """Wait for a worker to end what it is busy with."""
        busy = {worker.busy_with: worker for worker in self.workers if worker.busy_with is not None}
        had_room_at = time.monotonic()
        while True:
            poll()
            if ready := ray.wait(list(busy), timeout=_SECONDS_BETWEEN_POLLS)[0]:
                return [busy[reference] for reference in ready]
            if any(worker.started or is_placed(worker.group) for worker in busy.values()):
                had_room_at = time.monotonic()
            elif any(worker.started for worker in self.workers):
                return []
            elif time.monotonic() - had_room_at > _SECONDS_WITHOUT_ROOM:
                raise SolverError(
                    "Every worker's node has left the cluster, and no other has room. "
                    "--resume goes on from the last checkpoint."
                )

    def _collect(self, worker: _Worker) -> tuple[Any, list[str]] | None:
        """What the worker returned. If it died instead, None, and another takes its place."""
        reference, abandoned = worker.busy_with, worker.started and worker.item is None
        worker.busy_with = worker.item = None
        try:
            outcome = fetch(reference)
        except LOST:
            ray.kill(worker.actor)
            worker.failed_starts += not worker.started
            self._spawn(worker)
            self._start(worker)
            for other in self.workers:  # idle ones may have gone with the same node
                if other.busy_with is None:
                    other.busy_with = other.actor.__ray_ready__.remote()
            _check_losses(worker.failed_starts, "while starting")
            warn("A worker was lost. Its task goes to another, and it is being replaced.")
            return None
        except Exception:
            if abandoned:
                return None
            raise
        worker.started, worker.failed_starts = True, 0
        return outcome


def _check_losses(losses: int, when: str) -> None:
    if losses >= MOST_LOSSES:
        raise SolverError(f"{losses} workers in a row died {when}. If memory ran out, use fewer workers.")


@contextmanager
def open_pool(problem: Problem | None, layout: Layout, warm: bool = True) -> Iterator[RayPool]:
    with reserved(layout) as groups, closing(RayPool(problem, layout, groups)) as pool:
        if warm:
            pool.wait_until_warm()
        yield pool
