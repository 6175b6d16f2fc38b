"""Classical sensitivity analysis of an equilibrium: a dense linear system on independent routes.

Yang and Bell's system has a row for each independent route and for each OD pair. Writing each route as its
difference from the pair's main route eliminates the pairs' rows. With those differences as the rows of N and
D = ∂u/∂x, what remains is (N D Nᵀ)y = N·∂l/∂x, and dl/dz = ∂l/∂z − (∂u/∂z)ᵀNᵀy.
"""

import numpy as np
import psutil
import scipy.linalg
import scipy.optimize
import scipy.sparse as sparse

from scgray.engine.engine import Engine
from scgray.model.arrays import Floats, Ints
from scgray.model.controls import Controls
from scgray.model.errors import SolverError, TooLarge
from scgray.routes.bundles import Bundles
from scgray.routes.loops import used_differences
from scgray.routes.route_set import link_keys

# Beyond this a single factorisation, which cannot be interrupted, takes many minutes.
MOST_BYTES = 2 * 2**30
_DENSE_COPIES = 3
_FLAT = 1e-14  # of the steepest link's slope
# N's entries are 0 and ±1, so a pivot is either rounding error or far above this.
_LEAST_PIVOT = 1e-8
_USED_SHARE = 1e-10


def dense_sensitivity(
    engine: Engine, controls: Controls, flow: Floats, weight: Floats, routes_by: str
) -> Controls:
    """The gradient of Σ weight × flow at the engine's equilibrium. `routes_by` is "qr" or "extreme-point"."""
    costs, bundles = engine.costs, engine.bundles()
    slope = costs.slope(flow, controls)
    # A shift of flow among links of constant time changes no cost, and would make the system singular.
    steep = np.flatnonzero(slope > _FLAT * slope.max())
    each_class = [sparse.eye_array(len(slope), format="csc")[:, steep]] * len(flow)
    onto_steep = sparse.vstack(each_class, format="csr")  # [class × link, steep link]
    if routes_by == "extreme-point":
        cars = sparse.diags_array(np.repeat(costs.pce, len(slope)))
        bundles = bundles._replace(share=_extreme_shares(bundles, cars @ onto_steep))
    differences = _differences(bundles)
    _check_memory(differences @ onto_steep)
    if routes_by == "qr":
        differences = differences[_independent_rows(differences @ onto_steep)]
    on_links = differences @ onto_steep
    # In passenger cars the matrix is symmetric.
    shift = _solve((on_links * slope[steep]) @ on_links.T, differences @ (weight / costs.pce).ravel())
    response = (differences.T @ shift).reshape(flow.shape)
    return costs.pull_back(flow, controls, -response)[1]


def _differences(bundles: Bundles) -> sparse.csr_array:
    """N [distinct difference between used routes, class × link]."""
    size = len(bundles.fixed_flow)
    start, link = used_differences(bundles, link_keys(size))
    sign = np.repeat(np.resize([1.0, -1.0], len(start) - 1), np.diff(start))
    return sparse.csr_array((sign, link.astype(np.int64), start[::2].copy()), (len(start) // 2, size))


def _check_memory(differences: sparse.csr_array) -> None:
    routes, links = differences.shape[0], len(np.unique(differences.indices))
    needed, allowed = (
        _DENSE_COPIES * 8 * routes * links,
        min(MOST_BYTES, psutil.virtual_memory().available / 2),
    )
    if needed > allowed:
        raise TooLarge(
            f"sab needs {needed / 2**30:.3g} GiB to factorise {routes:,} routes by {links:,} links, and may "
            f"use {allowed / 2**30:.3g} GiB. Use dolmd or silmd, which factorise nothing."
        )


def _independent_rows(matrix: sparse.csr_array) -> Ints:
    """A maximal set of them, by QR with column pivoting of the transpose."""
    if not matrix.nnz:
        return np.empty(0, np.int64)
    dense = matrix[:, np.unique(matrix.indices)].toarray().T
    triangle, order = scipy.linalg.qr(dense, overwrite_a=True, mode="r", pivoting=True, check_finite=False)
    return order[: np.count_nonzero(np.abs(triangle.diagonal()) > _LEAST_PIVOT)]


def _extreme_shares(bundles: Bundles, to_volume: sparse.csr_array) -> Floats:
    """[segment] a vertex of the shares on the used segments that give the same volumes, by the simplex method."""
    used = np.flatnonzero(bundles.share > _USED_SHARE)
    if not len(used):
        return bundles.share
    bundle = bundles.segment_bundle()[used]
    incidence = sparse.csr_array(
        (np.ones(len(bundles.entry_link)), bundles.entry_link.astype(np.int64), bundles.entry_start),
        (len(bundles.share), len(bundles.fixed_flow)),
    )
    in_bundle = sparse.csr_array((np.ones(len(used)), (bundle, np.arange(len(used)))))
    conserved = sparse.vstack([(incidence[used] @ to_volume).T, in_bundle])
    demand = bundles.demand[bundle] / bundles.demand.mean()
    vertex = scipy.optimize.linprog(
        np.zeros(len(used)),
        A_eq=conserved,
        b_eq=conserved @ (demand * bundles.share[used]),
        method="highs-ds",
        options={"presolve": False},  # it takes rounding in the redundant rows for infeasibility
    )
    if not vertex.success:
        raise SolverError(
            f"sab found no extreme point of the route flows. Use --sensitivity qr. {vertex.message}"
        )
    share = np.zeros(len(bundles.share))
    share[used] = vertex.x / demand
    return share


def _solve(matrix: sparse.csr_array, right_side: Floats) -> Floats:
    """By Cholesky, with a unit diagonal and a ridge at rounding level: slopes span many orders of magnitude."""
    unit = sparse.diags_array(matrix.diagonal() ** -0.5)
    dense = (unit @ matrix @ unit).toarray() + 1e-12 * np.eye(len(right_side))
    return unit @ scipy.linalg.cho_solve(scipy.linalg.cho_factor(dense, overwrite_a=True), unit @ right_side)
