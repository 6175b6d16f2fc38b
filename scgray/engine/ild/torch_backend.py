"""The device engine: the bundled ILD in dense torch operations, with all state on one device."""

import numpy as np
import torch
from torch import Tensor

from scgray.engine.ild.dynamic import FormulaLinks
from scgray.model.arrays import Array, Floats
from scgray.model.costs import Controls, LinkCosts
from scgray.routes.bundles import Bundles, segments_by_link
from scgray.routes.route_set import RouteSet


class TorchBackend:
    def __init__(self, costs: LinkCosts, device: str) -> None:
        self.device = torch.device(device)
        self.costs = costs.converted(self.array)

    def array(self, values: Array) -> Tensor:
        return torch.tensor(values, device=self.device)

    def numpy(self, values: Tensor) -> Floats:
        return values.detach().cpu().numpy()

    def loading(self, routes: RouteSet) -> "TorchLoading":
        return TorchLoading(routes.bundles, self)

    def links(self, controls: Controls) -> FormulaLinks:
        return FormulaLinks(self.costs, Controls(*map(self.array, controls)))


class _RowSums:
    """A 0-1 matrix as a gather and a segmented sum, which unlike a scatter is deterministic on CUDA."""

    def __init__(self, row_start: Array, column: Array, backend: TorchBackend) -> None:
        self._start, self._column = (
            backend.array(row_start.astype(np.int64)),
            backend.array(column.astype(np.int64)),
        )

    def __call__(self, values: Tensor) -> Tensor:
        return _reduce(values.index_select(0, self._column), "sum", self._start)


def _reduce(values: Tensor, how: str, start: Tensor) -> Tensor:
    if len(values) == 0:
        return values.new_zeros(len(start) - 1, values.shape[1])
    return torch.segment_reduce(values, how, offsets=start, unsafe=True)


class TorchLoading:
    """Inside, arrays are [link, segment or bundle; batch member]."""

    def __init__(self, bundles: Bundles, backend: TorchBackend) -> None:
        self._along_segments = _RowSums(bundles.entry_start, bundles.entry_link, backend)
        self._onto_links = _RowSums(*segments_by_link(bundles), backend)
        self._segment_start = backend.array(bundles.segment_start)
        self._segment_bundle = backend.array(bundles.segment_bundle())
        self._demand = backend.array(bundles.demand[bundles.segment_bundle(), None])
        self._log_share = backend.array(bundles.share[:, None]).log()
        self._fixed_flow = backend.array(bundles.fixed_flow[:, None])

    def load(self, cumulative: Tensor) -> tuple[Tensor, Tensor]:
        score = self._log_share - self._segment_values(cumulative)
        weight = (score - self._per_bundle(score, "max")).exp()
        share = weight / self._per_bundle(weight, "sum")
        flow = self._fixed_flow + self._onto_links(self._demand * share)
        return flow.T.reshape(cumulative.shape).contiguous(), share.T.reshape(
            *cumulative.shape[:-2], len(share)
        )

    def jacobian(self, share: Tensor, vector: Tensor) -> Tensor:
        column, value = share[:, None], self._segment_values(vector)
        moved = self._demand * column * (self._per_bundle(column * value, "sum") - value)
        return self._onto_links(moved).reshape(vector.shape)

    def excess(self, share: Tensor, cost: Tensor) -> Tensor:
        value = self._segment_values(cost)
        over = self._demand * share.reshape(value.T.shape).T * (value - self._per_bundle(value, "min"))
        return over.sum(0).reshape(*cost.shape[:-2], 1, 1)

    def _segment_values(self, link_values: Tensor) -> Tensor:
        return self._along_segments(link_values.reshape(-1, len(self._fixed_flow)).T.contiguous())

    def _per_bundle(self, values: Tensor, how: str) -> Tensor:
        """Each bundle's reduction, repeated for each of its segments."""
        return _reduce(values, how, self._segment_start).index_select(0, self._segment_bundle)
