"""What a decision can change."""

from typing import NamedTuple

from scgray.model.arrays import Array


class Controls(NamedTuple):
    """Everything about the links that a decision can change; also a gradient in those things."""

    toll: Array  # [class, link] money
    capacity: Array  # [link]
    free_flow_time: Array  # [link]
