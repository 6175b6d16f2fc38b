"""Names for the array types used throughout."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Labels = NDArray[np.object_]  # ids as the user wrote them, as `str`
Array = Any  # a NumPy array or a torch tensor, in formulas that serve both
