"""Direct search along rays. Along one toll the objective is a sawtooth, whose next tooth no gradient shows."""

from collections.abc import Iterable

import numpy as np

from scgray.methods.search import Search
from scgray.model.arrays import Floats


def scan(search: Search, rays: Iterable[Iterable[Floats]], gap: float | None, allowance: float = 0.0) -> None:
    """Follow each ray of decisions until it is worse than the search's best by `allowance`."""
    feasible = search.feasible
    for ray in rays:
        for point in ray:
            point = feasible.project(feasible.clip(point), search.references.scale**2)
            if (
                np.array_equal(point, search.best)
                or search.visit(point, gap).merit > search.best_objective + allowance
            ):
                break


def with_value(decision: Floats, variable: int | np.integer, value: float) -> Floats:
    changed = decision.copy()
    changed[variable] = value
    return changed
