"""The moves by which `auto` finds a new place to start from."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from scgray.model.arrays import Bools, Floats


class Position(NamedTuple):
    best: Floats  # [variable]
    ends: Floats  # [start, variable] where earlier starts ended
    scale: Floats  # [variable]
    chosen: Bools  # [variable] those that a partial move changes
    random: np.random.Generator


def release(at: Position) -> Floats:
    """Let some variables find their level again."""
    return np.where(at.chosen, 0.0, at.best)


def start_afresh(at: Position) -> Floats:
    """Low enough that no link is priced out."""
    return at.random.uniform(0, at.random.uniform(0.2, 1.0), len(at.scale)) * at.scale


def borrow(at: Position) -> Floats:
    """Take some variables from another start's end."""
    return np.where(at.chosen, at.ends[at.random.integers(len(at.ends))] if len(at.ends) else 0.0, at.best)


def shake(at: Position) -> Floats:
    return at.best + at.chosen * at.random.normal(0, 0.5, len(at.scale)) * np.maximum(at.scale, at.best)


class Move(NamedTuple):
    start: Callable[[Position], Floats]
    least_penalty: float  # of the path from there: a low one forgets the start


MOVES = (Move(release, 10), Move(start_afresh, 0.3), Move(borrow, 10), Move(shake, 10))
