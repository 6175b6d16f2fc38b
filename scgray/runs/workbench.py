"""What every search for a decision needs first: engines, reference points, and a way to be interrupted."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from scgray.engine.engine import Engine
from scgray.engine.proportional import split_cautions
from scgray.engine.warm_up import warm_up
from scgray.methods.method import Method
from scgray.methods.pool import Pool
from scgray.methods.references import References, find_references
from scgray.model.errors import warn
from scgray.model.objective import Objective
from scgray.model.problem import Problem
from scgray.runs.compute import Compute, open_engines
from scgray.runs.signals import deferred_interrupts

Progress = Callable[[dict[str, Any]], None]


@dataclass(frozen=True)
class Workbench:
    engine: Engine
    pool: Pool | None
    references: References
    interrupted: Callable[[], bool]


@contextmanager
def open_workbench(
    problem: Problem,
    compute: Compute,
    progress: Progress | None,
    methods: Sequence[Method[Any]] = (),
) -> Iterator[Workbench]:
    """See `open_engines`. An interrupt that comes before there is anything to keep raises KeyboardInterrupt."""
    warn_of_ties(problem)
    with (
        open_engines(problem, compute, methods) as (engine, pool),
        deferred_interrupts() as interrupted,
    ):

        def check_interrupt() -> None:
            if interrupted():
                raise KeyboardInterrupt

        def on_round(gap: float) -> None:
            check_interrupt()
            if progress:
                progress({"stage": "references", "relative_gap": gap})

        engine.on_round = on_round
        references = find_references(engine, Objective(problem))
        warm_up(engine)
        if pool is not None:
            pool.wait_until_warm(check_interrupt)
        engine.on_round = lambda gap: None
        yield Workbench(engine, pool, references, interrupted)


def warn_of_ties(problem: Problem) -> None:
    for caution in split_cautions(problem):
        warn(caution)
