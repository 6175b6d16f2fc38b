"""What methods need from a pool of engines, and the pool of one that runs in this process."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeVar

from scgray.engine.engine import Engine
from scgray.engine.shard import Kernels

Item = TypeVar("Item")
Answer = TypeVar("Answer")


class Pool(Protocol):
    def __len__(self) -> int:
        """How many tasks run at once."""

    @property
    def kernels(self) -> Kernels:
        """Those of its engines."""

    def wait_until_warm(self, poll: Callable[[], None] = ...) -> None:
        """Keep the engines' start-up off a run's clock."""

    def map(
        self,
        task: Callable[[Engine, Item], Answer],
        items: Sequence[Item],
        poll: Callable[[], None] = ...,
        on_answer: Callable[[int, Answer], None] = ...,
    ) -> list[Answer]:
        """task(engine, item) for each item, in order, each on whichever warm engine is free.

        Tasks and items can be pickled. `poll` is called now and then while waiting; if it raises, or a task
        does, the rest is abandoned and the error passes on. `on_answer` gets each item's index and answer as
        soon as it is known.
        """


@dataclass(frozen=True)
class LocalPool:
    engine: Engine

    def __len__(self) -> int:
        return 1

    @property
    def kernels(self) -> Kernels:
        return self.engine.shards.kernels

    def wait_until_warm(self, poll: Callable[[], None] = lambda: None) -> None:
        """Its engine is the caller's own."""

    def map(
        self,
        task: Callable[[Engine, Item], Answer],
        items: Sequence[Item],
        poll: Callable[[], None] = lambda: None,
        on_answer: Callable[[int, Answer], None] = lambda index, answer: None,
    ) -> list[Answer]:
        """It never waits, so it never polls: tasks meet the run's limits through `Engine.on_round`."""
        answers = []
        for index, item in enumerate(items):
            answers.append(task(self.engine, item))
            on_answer(index, answers[-1])
        return answers
