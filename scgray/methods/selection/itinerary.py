"""Which leg comes next, given those before."""

from collections.abc import Callable
from typing import NamedTuple

from scgray.methods.selection.legs import SHARP
from scgray.model.arrays import Floats


class Position(NamedTuple):
    """What the search has found, seen from one limit."""

    best: Floats
    latest: Floats  # the latest end on another set than the best's, if there is one
    larger: Floats | None  # on a curve, the best under the next limit
    least: Floats  # the lower bounds


def _best(at: Position) -> Floats:
    return at.best


def _elsewhere(at: Position) -> Floats:
    return at.least if at.larger is None else at.larger


def _merged(at: Position) -> Floats:
    """Two good sets are often each the better in a different part of the network."""
    return (at.best + at.latest) / 2


class Stage(NamedTuple):
    start: Callable[[Position], Floats]
    penalty: float  # low ones see far, and high ones judge well
    barred_part: float = 0.0


OPENING = Stage(_best, 3.0)
_ROUND = (
    Stage(_best, 5.0),
    Stage(_best, SHARP),
    Stage(_elsewhere, 4.0, barred_part=0.2),
    Stage(_merged, 15.0),
    Stage(_best, 10.0),
    Stage(_elsewhere, 2.0, barred_part=0.2),
    Stage(_merged, SHARP),
)


def stage(turn: int) -> Stage:
    return OPENING if turn == 0 else _ROUND[(turn - 1) % len(_ROUND)]
