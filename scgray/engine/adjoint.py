"""The exact gradient of an equilibrium, by conjugate gradients on the used routes.

Let the rows of N be the differences between the used segments of each bundle, and D = ∂u/∂x. Flows respond to a
change of costs δu by δx = −Nᵀ(N D Nᵀ)⁺N·δu. The matrix is singular but never formed or factorised.
"""

import numpy as np

from scgray.engine.engine import Engine
from scgray.engine.ild.dynamic import Sensitivity
from scgray.engine.shard import Shard
from scgray.model.arrays import Floats
from scgray.model.costs import Controls
from scgray.model.traffic import Traffic
from scgray.routes.compiled import kernel, ragged_index, span, starts_of
from scgray.routes.loops import Differences, distinct_loops, join_differences, used_differences
from scgray.routes.route_set import link_keys

_MOST_ITERATIONS = 2000
_FORWARDS, _BACKWARDS = np.False_, np.True_  # plain constants would each compile a kernel of their own
_LEAST_ENTRIES_TO_CUT = 50_000  # from here on the rows' loops are far fewer, and better conditioned


def exact_sensitivity(
    engine: Engine, controls: Controls, flow: Floats, weight: Traffic, tolerance: float = 1e-8
) -> Sensitivity:
    """The gradient of Σ weight × traffic at the engine's `flow`. One-sided where a route is about to enter."""
    costs = engine.costs
    if engine.is_regional:
        rows = join_differences(engine.shards.call(Shard.used_loops))
    else:
        rows = used_differences(engine.bundles(), link_keys(flow.size))
    if is_large := engine.is_regional or len(rows.link) >= _LEAST_ENTRIES_TO_CUT:
        rows = _shuffled(distinct_loops(rows, link_keys(flow.size), engine.problem.network))
    # Where classes tie, only Jacobi's preconditioner treats them alike.
    slope, in_turn = costs.slope(flow, controls), is_large and len(flow) == 1

    def with_fixed_trips(weight: Floats) -> Sensitivity:
        # In passenger cars the matrix is symmetric.
        response = _solve(rows, slope, (weight / costs.pce).ravel(), tolerance, in_turn).reshape(flow.shape)
        by_flow, by_controls = costs.pull_back(flow, controls, -response)
        return Sensitivity(by_controls, by_controls, weight + by_flow)

    if engine.elastic:
        return engine.elastic.sensitivity(controls, flow, weight, with_fixed_trips, tolerance)
    return with_fixed_trips(weight.flow)


def _shuffled(rows: Differences) -> Differences:
    """Gauss-Seidel takes a fifth fewer iterations if rows that follow each other seldom overlap."""
    halves = np.random.default_rng(0).permutation(np.arange(len(rows.start) - 1).reshape(-1, 2)).ravel()
    length = np.diff(rows.start)[halves]
    return Differences(starts_of(length), rows.link[ragged_index(rows.start[halves], length)])


@kernel
def _along_rows(rows: Differences, link_value: Floats, sign: float) -> Floats:
    """N·link_value for sign −1, and |N|·link_value for +1."""
    result = np.empty(len(rows.start) // 2)
    for row in range(len(result)):
        plus = minus = 0.0
        for entry in span(rows.start, 2 * row):
            plus += link_value[rows.link[entry]]
        for entry in span(rows.start, 2 * row + 1):
            minus += link_value[rows.link[entry]]
        result[row] = plus + sign * minus
    return result


@kernel
def _onto_links(rows: Differences, row_value: Floats, size: int) -> Floats:
    """Nᵀ·row_value."""
    result = np.zeros(size)
    for half in range(len(rows.start) - 1):
        added = row_value[half // 2] * (1 - 2 * (half % 2))
        for entry in span(rows.start, half):
            result[rows.link[entry]] += added
    return result


@kernel
def _times_slope(slope: Floats, class_volume: Floats) -> Floats:
    """D·class_volume: every class sees the time added by all of them."""
    result = np.zeros(len(class_volume))
    for seeing in range(0, len(result), len(slope)):
        for adding in range(0, len(result), len(slope)):
            for link in range(len(slope)):
                result[np.uint64(seeing + link)] += slope[link] * class_volume[np.uint64(adding + link)]
    return result


@kernel
def _solve(rows: Differences, slope: Floats, weight: Floats, tolerance: float, in_turn: bool) -> Floats:
    """Nᵀy with (N D Nᵀ)y = N·weight, by conjugate gradients, preconditioned as Jacobi did or else `in_turn`.

    That is symmetric Gauss-Seidel, which saves nine iterations in ten where rows overlap as a region's do. In
    Eisenstat's (1981) form its two triangular solves also give the product with the matrix.
    Where the system has no solution, as when the objective tells apart flows that cost the same, the iterate
    with the least residual is returned.
    """
    size = len(weight)
    diagonal = _along_rows(rows, _times_slope(slope, np.ones(size)), 1.0) * (len(slope) / size)
    inverse, least_diagonal = np.zeros(len(diagonal)), 1e-14 * slope.max()
    for row in range(len(diagonal)):
        if diagonal[row] > least_diagonal:
            inverse[row] = 1 / diagonal[row]
    residual, scale = _along_rows(rows, weight, -1.0), inverse
    if in_turn:
        residual, scale = _in_turn(rows, slope, inverse, residual, _FORWARDS), diagonal
    direction = scale * residual
    energy = best_energy = _dot(residual, direction)
    # Rounding in N·weight sets a floor, which is all there is when the gradient is 0.
    noise = 1e-14 * _along_rows(rows, np.abs(weight), 1.0)
    target = max(tolerance**2 * energy, _dot(noise, inverse * noise))
    response = np.zeros(len(residual) if in_turn else size)  # y, or else Nᵀy
    best = response.copy()
    for _ in range(_MOST_ITERATIONS):
        if energy <= target or energy > 1e8 * best_energy:
            break
        if in_turn:
            moved = _in_turn(rows, slope, inverse, direction, _BACKWARDS)
            product = moved + _in_turn(rows, slope, inverse, direction - diagonal * moved, _FORWARDS)
        else:
            moved = _onto_links(rows, direction, size)
            product = _along_rows(rows, _times_slope(slope, moved), -1.0)
        curvature = _dot(direction, product)
        if not curvature > 0:
            break
        length, last_energy = energy / curvature, energy
        for index in range(len(response)):
            response[index] += length * moved[index]
        for row in range(len(residual)):
            residual[row] -= length * product[row]
        eased = scale * residual
        energy = _dot(residual, eased)
        for row in range(len(residual)):
            direction[row] = eased[row] + energy / last_energy * direction[row]
        if energy < best_energy:
            best_energy, best = energy, response.copy()
    return _onto_links(rows, best, size) if in_turn else best


@kernel
def _in_turn(
    rows: Differences, slope: Floats, inverse: Floats, wanted: Floats, backwards: np.bool_
) -> Floats:
    """A solve with the lower triangle of N D Nᵀ for one class, or `backwards` with the upper."""
    solved, time = np.zeros(len(wanted)), np.zeros(len(slope))
    for visit in range(len(solved)):
        row = len(solved) - 1 - visit if backwards else visit
        plus = minus = 0.0
        for entry in span(rows.start, 2 * row):
            plus += time[rows.link[entry]]
        for entry in span(rows.start, 2 * row + 1):
            minus += time[rows.link[entry]]
        solved[row] = moved = inverse[row] * (wanted[row] - plus + minus)
        for entry in span(rows.start, 2 * row):
            time[rows.link[entry]] += moved * slope[rows.link[entry]]
        for entry in span(rows.start, 2 * row + 1):
            time[rows.link[entry]] -= moved * slope[rows.link[entry]]
    return solved


@kernel
def _dot(one: Floats, other: Floats) -> float:
    total = 0.0
    for index in range(len(one)):
        total += one[index] * other[index]
    return total
