"""What the travellers do."""

from typing import NamedTuple

from scgray.model.arrays import Array, Floats


class Traffic(NamedTuple):
    """An assignment's outcome; also a gradient in those things, where 0 stands for an array of zeros.

    Like flows, trips and their worth carry their period's weight. A class's consumer surplus, in time, is a
    constant less Σ flow × cost and less `forgone`.
    """

    flow: Floats  # [class, link] vehicles
    trips: Array = 0.0  # [class, period] those made
    forgone: Array = 0.0  # [class, period] what the listed trips that are not made were worth, as time
