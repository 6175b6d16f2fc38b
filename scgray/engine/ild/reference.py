"""The paper's Algorithm 1 as printed: sparse matrices over whole routes, differentiated by autograd.

It is the oracle for the other engines and the baseline of the benchmarks.
"""

from typing import Any

import numpy as np
import scipy.sparse
import torch
from torch import Tensor

from scgray.engine.ild.dynamic import (
    EARLY_PART,
    STEPS_BETWEEN_CHECKS,
    Dynamic,
    Sensitivity,
    Unrolled,
    Unrolling,
)
from scgray.engine.ild.torch_backend import TorchBackend
from scgray.model.arrays import Floats
from scgray.model.costs import Controls
from scgray.routes.compiled import starts_of
from scgray.routes.route_set import RouteSet


class _Product(torch.autograd.Function):
    """matrix @ vector. The transpose is stored, since autograd would convert the matrix at every step."""

    @staticmethod
    def forward(context: Any, matrix: Tensor, transpose: Tensor, vector: Tensor) -> Tensor:
        context.transpose = transpose
        return matrix @ vector

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[None, None, Tensor]:
        return None, None, context.transpose @ gradient.contiguous()


class _Incidence:
    def __init__(self, matrix: Any, backend: TorchBackend) -> None:
        self._matrix, self._transpose = backend.sparse(matrix), backend.sparse(matrix.T)

    def times(self, vector: Tensor) -> Tensor:
        return _Product.apply(self._matrix, self._transpose, vector)

    def transpose_times(self, vector: Tensor) -> Tensor:
        return _Product.apply(self._transpose, self._matrix, vector)


class ReferenceDynamic(Dynamic):
    def __init__(self, routes: RouteSet, backend: TorchBackend) -> None:
        super().__init__(routes, backend)
        self._torch = backend
        self._built_for: object = None

    def forward(self, controls: Controls, plan: Unrolling) -> Unrolled:
        self._build_matrices()
        array, costs = self._torch.array, self._torch.costs
        self._z = z = Controls(*(array(part).requires_grad_() for part in controls))
        self._x: list[Tensor] = []
        self._u: list[Tensor] = []
        r, q, link_route, pair_route = plan.step, self._q, self._link_route, self._pair_route
        p = array(self.routes.route_share()).requires_grad_()
        for t in range(plan.most_steps + 1):
            f = q * p
            x = link_route.times(f).reshape(controls.toll.shape)
            u = costs.cost(x, z)
            c = link_route.transpose_times(u.reshape(-1))
            self._x.append(x)
            self._u.append(u)
            # Not in the paper: costs count from the pair's least, or exp would underflow. It cancels below.
            least = torch.segment_reduce(c.detach(), "min", offsets=self._route_start, unsafe=True)[
                self._route_pair
            ]
            if t == plan.most_steps or (t >= plan.least_steps and t % STEPS_BETWEEN_CHECKS == 0):
                gap = float(f.detach() @ (c.detach() - least) / (f.detach() @ c.detach()))
                if t == plan.most_steps or not gap > plan.gap:
                    break
            e = torch.exp(-r * (c - least))
            weighted = e * p
            s = pair_route.transpose_times(pair_route.times(weighted))
            p = weighted / s
        self.routes.set_route_shares(self._torch.numpy(p))
        return Unrolled.of([self._torch.numpy(flow) for flow in self._x[-3:]], t, gap)

    def reverse(self, weight: Floats) -> Sensitivity:
        steps, to_numpy, costs = len(self._x) - 1, self._torch.numpy, self._torch.costs
        recent = range(steps - int(EARLY_PART * steps), steps)
        wanted = [*self._z, *self._x, *(self._u[t] for t in recent)]
        found = torch.autograd.grad(
            self._x[-1], wanted, self._torch.array(weight), retain_graph=True, materialize_grads=True
        )
        fixed = Controls(*(part.detach() for part in self._z))
        early = [np.zeros(tuple(part.shape)) for part in fixed]
        for t, by_cost in zip(recent, found[4 + steps :], strict=True):
            for part, added in zip(
                early, costs.pull_back(self._x[t].detach(), fixed, by_cost)[1], strict=True
            ):
                part += to_numpy(added)
        route_cost = to_numpy(torch.stack(found[3 : 4 + steps]).sum(0))
        return Sensitivity(Controls(*map(to_numpy, found[:3])), Controls(*early), route_cost)

    def _build_matrices(self) -> None:
        """The paper's Λ, Σ and q, whenever the routes have changed."""
        routes, backend = self.routes, self._torch
        if self._built_for is routes.route_segment:
            return
        self._built_for = routes.route_segment
        table = routes.table(np.arange(len(routes.trips)))
        count, route_start = len(table.length), starts_of(table.route_count)
        shape = (len(routes.bundles.fixed_flow), count)
        link_route = scipy.sparse.csc_array(
            (np.ones(len(table.links)), table.links, starts_of(table.length)), shape
        )
        pair_route = scipy.sparse.csr_array((np.ones(count), np.arange(count), route_start))
        route_pair = np.repeat(table.pair, table.route_count)
        self._link_route, self._pair_route = _Incidence(link_route, backend), _Incidence(pair_route, backend)
        self._route_start, self._route_pair = backend.array(route_start), backend.array(route_pair)
        self._q = backend.array(routes.trips[route_pair])
