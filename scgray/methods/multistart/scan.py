"""Direct search along rays. Along one toll the objective is a sawtooth, whose next tooth no gradient shows."""

from collections.abc import Iterable

import numpy as np

from scgray.methods.search import Search
from scgray.model.arrays import Floats

Ray = Iterable[Floats]  # decisions ever farther from one point


def scan(search: Search, rays: Iterable[Ray], gap: float | None, allowance: float) -> Floats | None:
    """Follow each ray until it is flat, or worse than the search's best by `allowance`.

    The search keeps what helps. Gives the lowest point that lay beyond a ridge, if there was one.
    """
    feasible, dip, dip_value = search.feasible, None, np.inf
    for ray in rays:
        last = None
        for point in ray:
            point = feasible.project(feasible.clip(point), search.references.scale**2)
            if np.array_equal(point, search.best if last is None else last.decision):
                break
            found = search.visit(point, gap)
            if last and found.objective < min(last.objective - found.error, dip_value):
                dip, dip_value = point, found.objective
            # A toll that has emptied its road changes nothing by rising further.
            flat = (
                last
                and abs(found.objective - last.objective) <= found.error
                and point.sum() > last.decision.sum()
            )
            if flat or found.objective > search.best_objective + allowance:
                break
            last = found
    return dip


def with_value(decision: Floats, variable: int, value: float) -> Floats:
    changed = decision.copy()
    changed[variable] = value
    return changed
