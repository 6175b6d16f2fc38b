"""The device engine's passes, in blocks of steps that a CUDA graph could replay.

A block always works on the same arrays, whose shapes are fixed, and reads nothing back from the device. Between
blocks, its arrays are copied to the tape or from it.
"""

from collections.abc import Callable
from typing import NamedTuple

import torch
from torch import Tensor

from scgray.engine.ild import dynamic
from scgray.engine.ild.dynamic import (
    EARLY_PART,
    STEPS_BETWEEN_CHECKS,
    Dynamic,
    Sensitivity,
    Unrolled,
    Unrolling,
    alone,
)
from scgray.engine.ild.torch_backend import TorchBackend, TorchLoading
from scgray.engine.ild.torch_links import FusedLinks, batch_first, batch_last
from scgray.model.arrays import Floats
from scgray.model.costs import Controls
from scgray.routes.route_set import RouteSet


class Stretch(NamedTuple):
    """A block on the tape: the flows before each of its steps, and the shares after each, or else V."""

    flow: Tensor
    share: Tensor | None
    cumulative: Tensor | None


class Block:
    """Row 0 of each array is where the block starts, and row i is i steps later."""

    def __init__(
        self,
        loading: TorchLoading,
        links: FusedLinks,
        shape: tuple[int, ...],  # [*members, class, link]
        step: float,
        sum_shards: Callable[[Tensor], Tensor],
    ) -> None:
        self.links, self.step, self._sum_shards = links, step, sum_shards
        members, rows, zeros = shape[:-2], STEPS_BETWEEN_CHECKS + 1, loading.log_share.new_zeros
        self._kernels = loading.kernels(members)
        self.cumulative, self.flow = zeros(2, rows, *shape[-2:], *members)
        self.share = zeros(rows, len(loading.log_share), *members)
        self.by_flow, self.by_cumulative, self._moved = zeros(3, *shape[-2:], *members)
        # Views take time too, so they are made once. The loading has classes and links on one axis.
        self._cumulative, self._flow, self._share = map(tuple, (self.cumulative, self.flow, self.share))
        self._flat_cumulative, self._flat_flow = (
            tuple(a.flatten(1, 2)) for a in (self.cumulative, self.flow)
        )
        self._flat_by_flow, self._flat_moved = self.by_flow.flatten(0, 1), self._moved.flatten(0, 1)
        self._load(0)

    def forward(self, steps: int) -> None:
        for row in range(steps):
            self.links.advance(self._cumulative[row], self._flow[row], self.step, self._cumulative[row + 1])
            self._load(row + 1)

    def reverse(self, first: int, last: int) -> None:
        """From row `last` back to row `first`. `by_cumulative` includes the factor r."""
        for row in range(last, first, -1):
            self._kernels.jacobian(self._share[row], self._flat_by_flow, self._flat_moved)
            self.by_cumulative.add_(self._sum_shards(self._moved), alpha=self.step)
            self.links.step_back(self._flow[row - 1], self.by_cumulative, self.by_flow)

    def taped(self, steps: int, with_shares: bool) -> Stretch:
        """Also moves the last row to the start."""
        kept = (self.share if with_shares else self.cumulative)[1 : steps + 1].clone()
        stretch = Stretch(self.flow[:steps].clone(), *((kept, None) if with_shares else (None, kept)))
        self._cumulative[0].copy_(self._cumulative[steps])
        self._flow[0].copy_(self._flow[steps])
        return stretch

    def rewind_to(self, stretch: Stretch) -> None:
        steps = len(stretch.flow)
        self.flow[:steps] = stretch.flow
        if stretch.share is not None:
            self.share[1 : steps + 1] = stretch.share
        for row, cumulative in enumerate(() if stretch.cumulative is None else stretch.cumulative, 1):
            self._kernels.shares(cumulative.flatten(0, 1), self._share[row])

    def _load(self, row: int) -> None:
        share = self._kernels.shares(self._flat_cumulative[row], self._share[row])
        self._kernels.flow(share, self._flat_flow[row])
        if (total := self._sum_shards(self._flow[row])) is not self._flow[row]:
            self._flow[row].copy_(total)


class TorchDynamic(Dynamic):
    """With a built-in delay function, the controls may be a batch. The shares then end as the members' mean."""

    backend: TorchBackend

    def __init__(
        self, routes: RouteSet, backend: TorchBackend, sum_shards: Callable[[Tensor], Tensor] = alone
    ) -> None:
        super().__init__(routes, backend, sum_shards)
        self._block: Block | None = None
        self._stretches: list[Stretch] = []

    def forward(self, controls: Controls, plan: Unrolling) -> Unrolled:
        backend, self._block, self._stretches = self.backend, None, []
        if not isinstance(links := backend.links(controls), FusedLinks):
            return super().forward(controls, plan)
        loading = backend.loading(self.routes)
        self._block = block = Block(loading, links, controls.toll.shape, plan.step, self.sum_shards)
        day = steps = 0
        while True:
            flow, share = block.flow[0], block.share[steps]
            if day >= min(plan.least_steps, plan.most_steps):
                seen = batch_first(flow)
                gap = float(self._gap(loading, share.movedim(0, -1), seen, links.cost(seen)).max())
                if day == plan.most_steps or not gap > plan.gap:
                    break
            steps = min(STEPS_BETWEEN_CHECKS, plan.most_steps - day)
            block.forward(steps)
            day += steps
            self._stretches.append(block.taped(steps, share.nbytes * day <= dynamic.SHARE_TAPE_BYTES))
        self.routes.set_shares(backend.numpy(share.mean(1) if share.ndim == 2 else share.clone()))
        last = torch.cat([*(stretch.flow[-2:] for stretch in self._stretches[-2:]), flow[None]])[-3:]
        return Unrolled.of([backend.numpy(batch_first(row)) for row in last], day, gap)

    def reverse(self, weight: Floats) -> Sensitivity:
        if (block := self._block) is None:
            return super().reverse(weight)
        links, to_numpy, on_device = block.links, self.backend.numpy, self.backend.array(weight)
        links.forget()
        block.by_cumulative.zero_()
        block.by_flow.copy_(batch_last(on_device))
        to_early = int(EARLY_PART * sum(len(stretch.flow) for stretch in self._stretches))
        early = links.gradient()
        for stretch in reversed(self._stretches):
            steps = len(stretch.flow)
            block.rewind_to(stretch)
            cut = steps - to_early if 0 < to_early <= steps else 0
            block.reverse(cut, steps)
            if 0 < to_early <= steps:
                early = links.gradient()
                block.reverse(0, cut)
            to_early -= steps
        return Sensitivity(
            Controls(*map(to_numpy, links.gradient())),
            Controls(*map(to_numpy, early)),
            to_numpy(on_device + links.flow_gradient()),
        )
