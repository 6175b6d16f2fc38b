"""The device engine's arrays and loading: bundles as sparse matrices, with all state on one device.

Inside the engine a batch is the last axis, so that one look at a matrix entry serves every member. The callers
of `Loading` and `Links` see it as the first, in views of the same memory.
"""

import warnings
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
import torch
from torch import Tensor

from scgray.engine.ild.dynamic import FormulaLinks, Links
from scgray.engine.ild.torch_links import batch_first, batch_last, fused_links
from scgray.model.arrays import Array, Floats
from scgray.model.costs import Controls, LinkCosts
from scgray.routes.bundles import Bundles, segments_by_link
from scgray.routes.route_set import RouteSet


class TorchBackend:
    def __init__(self, costs: LinkCosts, device: str) -> None:
        self.device = torch.device(device)
        self.costs = costs.converted(self.array)
        self._matrices: tuple[Bundles, Matrices] | None = None

    def array(self, values: Array) -> Tensor:
        tensor = torch.tensor(values, device=self.device)
        return batch_first(batch_last(tensor)) if tensor.ndim == 3 else tensor

    def numpy(self, values: Tensor) -> Floats:
        return values.detach().contiguous().cpu().numpy()

    def sparse(self, matrix: Any) -> Tensor:
        """From SciPy."""
        rows = matrix.tocsr().sorted_indices()
        index = np.int32 if max(rows.nnz, *rows.shape) < 2**31 else np.int64
        start, column = (self.array(part.astype(index)) for part in (rows.indptr, rows.indices))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sparse CSR tensor support is in beta")
            return torch.sparse_csr_tensor(
                start, column, self.array(rows.data), rows.shape, check_invariants=False
            )

    def loading(self, routes: RouteSet) -> "TorchLoading":
        bundles = routes.bundles
        if self._matrices is None or not _same_routes(self._matrices[0], bundles):
            self._matrices = bundles, _matrices(bundles, self)
        return TorchLoading(
            self._matrices[1], self.array(bundles.share).log(), self.array(bundles.fixed_flow)
        )

    def links(self, controls: Controls) -> Links:
        on_device = Controls(*map(self.array, controls))
        return fused_links(self.costs, on_device) or FormulaLinks(self.costs, on_device)


class Matrices(NamedTuple):
    """A link here is class × link count + link."""

    along_segments: Tensor  # [segment, link] 1 where it uses the link
    onto_links: Tensor  # [link, segment] there, its bundle's demand
    spread: Tensor  # [segment, bundle] 1 for its own
    siblings: Tensor  # [segment, segment] 1 within a bundle
    segment_start: Tensor  # [bundle + 1]
    demand: Tensor  # [segment] its bundle's


def _same_routes(one: Bundles, other: Bundles) -> bool:
    return one.entry_link is other.entry_link and one.demand is other.demand


def _matrices(bundles: Bundles, backend: TorchBackend) -> Matrices:
    link_start, link_segment = segments_by_link(bundles)
    bundle, segments = bundles.segment_bundle(), len(bundles.share)
    demand, shape = bundles.demand[bundle], (len(bundles.fixed_flow), segments)
    uses, onto_links = (
        scipy.sparse.csr_array((values, link_segment, link_start), shape)
        for values in (np.ones(len(link_segment)), demand[link_segment])
    )
    spread = scipy.sparse.csr_array(
        (np.ones(segments), bundle, np.arange(segments + 1)), (segments, len(bundles.demand))
    )
    return Matrices(
        backend.sparse(uses.T),
        backend.sparse(onto_links),
        backend.sparse(spread),
        backend.sparse(spread @ spread.T),
        backend.array(bundles.segment_start),
        backend.array(demand),
    )


def _add_product(start: Tensor, matrix: Tensor, values: Tensor, out: Tensor, **factors: float) -> Tensor:
    """beta × start + alpha × matrix·values, as one operation."""
    return (torch.addmv if values.ndim == 1 else torch.addmm)(start, matrix, values, out=out, **factors)


def _product(matrix: Tensor, values: Tensor, out: Tensor, alpha: float = 1.0) -> Tensor:
    return _add_product(out, matrix, values, out, beta=0.0, alpha=alpha)


class LoadingKernels:
    """A loading's operations on [link or segment, *members], into arrays that the caller owns."""

    def __init__(self, loading: "TorchLoading", members: tuple[int, ...]) -> None:
        self._matrices, ones = loading.matrices, [1] * len(members)
        self._log_share = loading.log_share.view(len(loading.log_share), *ones)
        self._fixed_flow = loading.fixed_flow.view(len(loading.fixed_flow), *ones)
        self._one, self._other = loading.log_share.new_zeros(2, len(loading.log_share), *members)

    def shares(self, cumulative: Tensor, out: Tensor) -> Tensor:
        matrices = self._matrices
        score = _add_product(self._log_share, matrices.along_segments, cumulative, self._one, alpha=-1.0)
        weight = self._less_per_bundle(score, "max").exp_()
        return torch.div(weight, _product(matrices.siblings, weight, self._other), out=out)

    def flow(self, share: Tensor, out: Tensor) -> Tensor:
        return _add_product(self._fixed_flow, self._matrices.onto_links, share, out)

    def jacobian(self, share: Tensor, vector: Tensor, out: Tensor) -> Tensor:
        matrices = self._matrices
        weighted = _product(matrices.along_segments, vector, self._one).mul_(share)
        above_mean = weighted.addcmul_(share, _product(matrices.siblings, weighted, self._other), value=-1.0)
        return _product(matrices.onto_links, above_mean, out, alpha=-1.0)

    def excess(self, share: Tensor, cost: Tensor) -> Tensor:
        """[*members]"""
        above_least = self._less_per_bundle(_product(self._matrices.along_segments, cost, self._one), "min")
        return self._matrices.demand @ above_least.mul_(share)

    def _less_per_bundle(self, values: Tensor, how: str) -> Tensor:
        if len(values) == 0:
            return values
        extreme = torch.segment_reduce(values, how, offsets=self._matrices.segment_start, unsafe=True)
        return _add_product(values, self._matrices.spread, extreme, values, alpha=-1.0)


class TorchLoading:
    def __init__(self, matrices: Matrices, log_share: Tensor, fixed_flow: Tensor) -> None:
        self.matrices, self.log_share, self.fixed_flow = matrices, log_share, fixed_flow
        self._kernels: dict[tuple[int, ...], LoadingKernels] = {}

    def kernels(self, members: tuple[int, ...]) -> LoadingKernels:
        if members not in self._kernels:
            self._kernels[members] = LoadingKernels(self, members)
        return self._kernels[members]

    def load(self, cumulative: Tensor) -> tuple[Tensor, Tensor]:
        inside, members = batch_last(cumulative), cumulative.shape[:-2]
        kernels, flow = self.kernels(members), torch.empty_like(inside)
        share = kernels.shares(inside.flatten(0, 1), inside.new_empty(len(self.log_share), *members))
        kernels.flow(share, flow.flatten(0, 1))
        return batch_first(flow), share.movedim(0, -1)

    def jacobian(self, share: Tensor, vector: Tensor) -> Tensor:
        moved = vector.new_zeros(vector.numel())
        return self.kernels(()).jacobian(share, vector.flatten(), moved).view(vector.shape)

    def excess(self, share: Tensor, cost: Tensor) -> Tensor:
        kernels = self.kernels(cost.shape[:-2])
        return kernels.excess(share.movedim(-1, 0), batch_last(cost).flatten(0, 1))[..., None, None]
