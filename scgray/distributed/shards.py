"""Shards on Ray actors. If one dies, all are started again and brought to where they were."""

import copy
import os
import pickle
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import ray
from ray.util.placement_group import PlacementGroup

from scgray.distributed.actors import (
    LOST,
    MOST_LOSSES,
    fetch,
    placed_in,
    require_connection,
    share_problem,
    use_threads,
    writable,
)
from scgray.distributed.journal import Call, Journal, OnDisk, only_for
from scgray.distributed.layout import SECONDS_TO_RESERVE, Layout, is_placed, reserved
from scgray.distributed.shared_memory import SharedSum
from scgray.engine.ild.dynamic import alone
from scgray.engine.shard import KEEPING_BUNDLES, Answer, Arguments, Shard, ShardMethod
from scgray.model.arrays import Array, Ints
from scgray.model.errors import SolverError, warn
from scgray.model.problem import Problem
from scgray.routes.bundles import Bundles
from scgray.routes.route_set import SavedRoutes

# Every shard ends these with the same answer, so only the first sends it.
_ALL_REDUCED = frozenset({Shard.forward, Shard.forward_stably, Shard.relax, Shard.reverse, Shard.stiffness})
_BY_SHARD = frozenset({Shard.set_shares, Shard.set_listed_shares, Shard.take_up})
_PROTOCOL = 4  # the next one would keep a read-only array read-only
_LARGE_BYTES = 2**20


class ShardActor:
    def start(self, problem: Problem, layout: Layout, group: str, index: int) -> Ints:
        """Say which pairs this shard owns."""
        self._sum_shards = _join(group, index, layout)
        self._index = index
        # A shard copies its own pairs, so the others need no copy.
        problem = replace(problem, network=writable(problem.network))
        self._shard = Shard(problem, layout.kernels, index, layout.shards, self._sum_shards)
        self._seats = {0: self._shard}
        use_threads(layout.threads)
        return self._shard.pairs

    def run(self, letter: bytes) -> tuple[bytes, list[Array]]:
        """The answers, pickled but for their large arrays, which Ray passes with fewer copies."""
        answers = []
        for seat, method, arguments in pickle.loads(letter):
            if seat not in self._seats:
                self._seats[seat] = self._shard.auxiliary()
            answer = method(self._seats[seat], *arguments)
            answers.append(None if self._index and method in _ALL_REDUCED else answer)
        large: list[Array] = []

        def is_small(buffer: pickle.PickleBuffer) -> bool:
            if buffer.raw().nbytes < _LARGE_BYTES:
                return True
            large.append(np.frombuffer(buffer.raw(), np.uint8))
            return False

        return pickle.dumps(answers, 5, buffer_callback=is_small), large


def _opened(reply: tuple[bytes, list[Array]]) -> list[Any]:
    return [_kept(answer) for answer in pickle.loads(reply[0], buffers=reply[1])]


def _kept(answer: Any) -> Any:
    """Bundles stay views, since joining them copies them."""
    if isinstance(answer, Bundles):
        return answer
    return OnDisk(writable(answer)) if isinstance(answer, SavedRoutes) else writable(answer)


def _join(group: str, index: int, layout: Layout) -> Callable[[Array], Array]:
    """A shard's `sum_shards`."""
    if layout.shards == 1:
        return alone
    if layout.shared_folder and layout.kernels.engine == "numba" and os.name == "posix":
        return SharedSum(layout.shared_folder / group, index, layout.shards)
    return _SumOverNetwork(group, index, layout)


@dataclass
class _SumOverNetwork:
    """Joins its group when ILD first needs a sum. torch takes seconds and 0.2 GB, which iGP can do without."""

    group: str
    index: int
    layout: Layout

    def __call__(self, values: Array) -> Array:
        return self._all_reduce(values)

    @cached_property
    def _all_reduce(self) -> Callable[[Array], Array]:
        from scgray.distributed.collective import AllReduce

        use_threads(self.layout.threads)
        return AllReduce(self.group, self.index, self.layout.shards, self.layout.kernels.device)


class _NoRoom(Exception):
    """The reserved room went with a node, and Ray has found no other."""


class _Seat:
    """One engine's shards, among those that the actors of `crew` hold."""

    def __init__(self, crew: "RayShards", seat: int) -> None:
        self._crew, self._seat = crew, seat
        self.kernels = crew.layout.kernels
        self.gathered: Bundles | None = None

    def __len__(self) -> int:
        return self._crew.layout.shards

    def auxiliary(self) -> "_Seat":
        return self._crew.new_seat()

    def call(
        self, method: ShardMethod[Arguments, Answer], *arguments: Arguments.args, **_: Arguments.kwargs
    ) -> list[Answer]:
        self._expect(method)
        return self._crew.deliver(self._seat, method, arguments)

    def defer(
        self, method: ShardMethod[Arguments, Answer], *arguments: Arguments.args, **_: Arguments.kwargs
    ) -> Callable[[], list[Answer]]:
        """A round trip takes milliseconds, however little it carries."""
        self._expect(method)
        answers = self._crew.post(self._seat, method, arguments)

        def results() -> list[Any]:
            if not answers:
                self.call(Shard.route_count)
            return answers

        return results

    def _expect(self, method: Callable[..., Any]) -> None:
        if method not in KEEPING_BUNDLES:
            self.gathered = None


class RayShards(_Seat):
    """`problem` is a reference from `share_problem`, and `group` has a bundle for each shard."""

    def __init__(self, problem: Any, layout: Layout, group: PlacementGroup) -> None:
        self._problem, self.layout = problem, layout
        super().__init__(self, 0)
        self._group: PlacementGroup | None = group
        self._journals = [Journal()]  # [seat]
        self._deferred: list[tuple[Call, list[Any]]] = []  # each with the list for its answers
        self.actors: list[Any] = []
        self._pairs: list[Ints] = []
        self.call(Shard.route_count)

    def new_seat(self) -> _Seat:
        self._journals.append(Journal())
        return _Seat(self, len(self._journals) - 1)

    def post(self, seat: int, method: Callable[..., Any], arguments: tuple[Any, ...]) -> list[Any]:
        """The list that the next delivery will put this call's answers in."""
        self._deferred.append((Call(method, self._by_shard(method, arguments), seat), []))
        return self._deferred[-1][1]

    def deliver(self, seat: int, method: Callable[..., Any], arguments: tuple[Any, ...]) -> list[Any]:
        """A call's answers, after the deferred calls. If this fails, those stay due."""
        require_connection()
        if method == Shard.search and self._journals[seat].is_long:
            self.deliver(seat, Shard.saved, ())
        due = [*self._deferred, (Call(method, self._by_shard(method, arguments), seat), [])]
        answers, seconds = self._survive([call for call, _ in due])
        self._deferred = []
        for (call, results), by_shard in zip(due, answers, strict=True):
            results += by_shard[:1] * len(self) if call.method in _ALL_REDUCED else by_shard
            if call.method == Shard.saved:
                self._journals[call.seat].note_saved(results, call.seat, seconds)
            else:
                self._journals[call.seat].note(call, seconds / len(due))
        return results

    def close(self) -> None:
        """Killing, unlike asking, also frees a shard that waits in an all-reduce."""
        actors, self.actors = self.actors, []
        for actor in actors if ray.is_initialized() else ():
            ray.kill(actor)

    def _by_shard(self, method: Callable[..., Any], arguments: tuple[Any, ...]) -> list[tuple[Any, ...]]:
        """Each shard is sent only its own part. The journal keeps it, so it must not change later."""
        if method != Shard.take_up:  # whose routes are on disk
            arguments = copy.deepcopy(arguments)
        if method == Shard.restore and arguments[0] is not None:
            return [(arguments[0].select(pairs),) for pairs in self._pairs]
        if method in _BY_SHARD:
            return [only_for(index, own) for index, own in enumerate(arguments[0])]
        return [arguments] * len(self)

    def _survive(self, calls: list[Call]) -> tuple[list[tuple[Any, ...]], float]:
        """The answers [call][shard], and how long they took."""
        for _ in range(MOST_LOSSES):
            try:
                if not self.actors:
                    self._start()
                began = time.perf_counter()
                return self._send(calls), time.perf_counter() - began
            except LOST as error:
                self.close()
                reason = str(error).strip()
                warn("A shard was lost. Rebuilding the shards; the run goes on from where it was.")
            except _NoRoom:
                self.close()
                reason = "Its node has left the cluster."
                if self.layout.gpus:
                    break
                self._group = None
                warn("The cluster has no free CPU for a lost shard, so it shares one with other work.")
            except BaseException:
                self.close()  # the others may be waiting for the one that failed
                raise
        raise SolverError(
            "A shard was lost and could not be rebuilt. If memory ran out, use more shards on more nodes; "
            f"--resume goes on from the last checkpoint. The last cause: {reason}"
        )

    def _start(self) -> None:
        layout, group, name = self.layout, self._group, uuid.uuid4().hex
        for index in range(layout.shards):
            options = placed_in(group, index, layout.threads, layout.gpus) if group else {"num_cpus": 0}
            self.actors.append(_RemoteShard.options(**options).remote())
        self._pairs = self._gather(
            [
                actor.start.remote(self._problem, layout, name, index)
                for index, actor in enumerate(self.actors)
            ]
        )
        for journal in self._journals:
            for call in journal.calls:
                self._send([call])

    def _send(self, calls: list[Call]) -> list[tuple[Any, ...]]:
        """Plain pickle is quicker than Ray's, and gives writable arrays. The shards start together."""
        letters = (
            pickle.dumps([(call.seat, call.method, call.arguments[index]) for call in calls], _PROTOCOL)
            for index in range(len(self))
        )
        replies = [actor.run.remote(letter) for actor, letter in zip(self.actors, letters, strict=True)]
        return list(zip(*self._gather(replies, _opened), strict=True))

    def _gather(self, references: list[Any], read: Callable[[Any], Any] = writable) -> list[Any]:
        """Answers are read as they come, so that one shard's failure shows while the others still wait."""
        answers, waiting, placed_at = {}, references, time.monotonic()
        while waiting:
            ready, waiting = ray.wait(waiting, timeout=1.0)
            if ready:
                answers[ready[0]] = fetch(ready[0], read)
            elif self._group is None or is_placed(self._group):
                placed_at = time.monotonic()
            elif time.monotonic() - placed_at > SECONDS_TO_RESERVE:
                raise _NoRoom
        return [answers[reference] for reference in references]


_RemoteShard: Any = ray.remote(ShardActor)


@contextmanager
def open_shards(problem: Problem, layout: Layout) -> Iterator[RayShards]:
    with reserved(layout) as (group,), closing(RayShards(share_problem(problem), layout, group)) as shards:
        yield shards
