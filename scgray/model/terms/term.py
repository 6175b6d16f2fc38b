"""What every term of an objective is."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

from scgray.model.arrays import Array, Floats
from scgray.model.controls import Controls
from scgray.model.traffic import Traffic


class Situation(NamedTuple):
    """All that a term may depend on. In a batch, arrays that differ have a leading axis of members."""

    traffic: Traffic
    decision: Floats  # [variable]
    controls: Controls
    time: Floats  # [link]


class Partials(NamedTuple):
    """A gradient in each part of a `Situation`, with all the others held fixed. Each broadcasts to its shape."""

    flow: Array = 0.0  # [class, link]
    trips: Array = 0.0  # [class, period]
    forgone: Array = 0.0  # [class, period]
    decision: Array = 0.0  # [variable]
    toll: Array = 0.0  # [class, link]
    capacity: Array = 0.0  # [link]
    free_flow_time: Array = 0.0  # [link]
    time: Array = 0.0  # [link]


class Term(ABC):
    """A quantity that the leader minds. In an objective it is a number; under a limit it may be a vector.

    Terms travel to workers, so they can be pickled.
    """

    batches: ClassVar[bool] = False  # `value` also takes a batch, and gives a value for each member
    has_limit: ClassVar[bool] = False  # then it has a `violation`

    @abstractmethod
    def value(self, at: Situation) -> Array: ...

    @abstractmethod
    def partials(self, at: Situation, weight: Array) -> Partials:
        """Of Σ weight × value, for one member. The weight has the value's shape."""

    def violation(self, at: Situation) -> Array:
        """By how much its limit is broken, as a part of the limit's size."""
        return 0.0
