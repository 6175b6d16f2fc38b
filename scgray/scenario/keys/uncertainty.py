"""The keys of [uncertainty]."""

import math
from numbers import Real
from typing import Annotated, Any

from pydantic import Field, PlainValidator

from scgray.scenario.keys.types import Keys


def _range(value: Any) -> tuple[float, float]:
    ends = list(value) if isinstance(value, list | tuple) else []
    are_numbers = all(isinstance(end, Real) and not isinstance(end, bool) for end in ends)
    if len(ends) != 2 or not are_numbers or not 0 < ends[0] <= ends[1] < math.inf:
        raise ValueError("should be the least and the greatest multiplier, both above 0, such as [0.8, 1.2]")
    return float(ends[0]), float(ends[1])


Range = Annotated[tuple[float, float], PlainValidator(_range)]


class UncertaintyKeys(Keys):
    """Independent, uniform multipliers."""

    demand: Range = (1.0, 1.0)
    value_of_time: Range = (1.0, 1.0)
    draws: Annotated[int, Field(ge=1, le=1024)] = 16
