"""The built-in link costs in as few torch operations as possible: all that is fixed in a pass is folded first.

Link arrays are [class or 1, link, *members]. Both delay functions are `level` + b × curve(position), where the
position is linear in the volume, and the curve's derivative in the saturation is `power` × its bend.
"""

from abc import ABC, abstractmethod

import torch
from torch import Tensor

from scgray.model.costs import Controls, LinkCosts
from scgray.model.delay import LEAST_SATURATION, Conical


def batch_last(values: Tensor) -> Tensor:
    """From [*members, class, link]. It copies only where the memory is not in that order already."""
    return values.movedim((-2, -1), (0, 1)).contiguous()


def batch_first(values: Tensor) -> Tensor:
    return values.movedim((0, 1), (-2, -1))


class FusedLinks(ABC):
    """Going back, it sums over the steps what the gradient is linear in, and `gradient` scales those sums."""

    _level: Tensor | float

    def __init__(self, costs: LinkCosts, controls: Controls) -> None:
        ones = [1] * (controls.toll.ndim - 2)
        self._pce, self._value_of_time = (
            part.view(-1, 1, *ones) for part in (costs.pce, costs.value_of_time)
        )
        self._b, self._power = (part.view(1, -1, *ones) for part in costs.delay)
        capacity, time = (batch_last(part[..., None, :]) for part in controls[1:])
        preload = 0.0 if costs.preload is None else costs.preload.view(1, -1, *ones)
        self._one_class = len(costs.pce) == 1  # whose flow stands for the volume
        self._offset, self._rate = self._line(
            preload / capacity + LEAST_SATURATION, (self._pce if self._one_class else 1.0) / capacity
        )
        self._steady_cost = batch_last(costs.surcharge(controls)) + time * self._level
        self._per_curve = time * self._b
        self._per_bend = self._per_curve * self._power / capacity  # ∂time/∂volume
        self._flow_per_bend = self._pce * self._per_bend
        self._position, self._scratch, self._bent, self._by_time = capacity.new_zeros(4, *capacity.shape)
        self._volume = self._scratch.view(1, -1)
        self._pce_row = costs.pce.view(1, -1)
        self._weight_sum = torch.zeros_like(self._steady_cost)
        # Each weighted by the time's weight and the bend: 1, the position, and the conical function's root.
        self._sums = capacity.new_zeros(3, *capacity.shape)
        self._bend_sum, self._position_sum, self._root_sum = self._sums

    def cost(self, flow: Tensor) -> Tensor:
        """As `Links` has it, with the batch first."""
        return batch_first(self._add_curve(batch_last(flow), self._steady_cost.clone(), 1.0))

    def pull_back(self, flow: Tensor, weight: Tensor, scale: float, total: Controls) -> Tensor:
        """As `Links` has it."""
        self.forget()
        by_flow = self.step_back(flow, scale * weight, torch.empty_like(flow))
        for part, added in zip(total, self.gradient(), strict=True):
            part += added
        return by_flow

    def advance(self, cumulative: Tensor, flow: Tensor, step: float, out: Tensor) -> Tensor:
        """cumulative + step × cost(flow)"""
        return self._add_curve(flow, torch.add(cumulative, self._steady_cost, alpha=step, out=out), step)

    def step_back(self, flow: Tensor, weight: Tensor, out: Tensor) -> Tensor:
        """The gradient of Σ weight × cost in the flow."""
        by_time = weight if self._one_class else torch.sum(weight, 0, keepdim=True, out=self._by_time)
        bent = self._times_bend(self._place(flow), by_time)
        self._weight_sum += weight
        self._bend_sum += bent
        self._position_sum.addcmul_(bent, self._position)
        return torch.mul(bent, self._flow_per_bend, out=out)

    def forget(self) -> None:
        self._weight_sum.zero_()
        self._sums.zero_()

    def gradient(self) -> Controls:
        """In the controls, summed over the steps back since `forget`. The batch is first."""
        saturation_sum, curve_sum = self._saturation_and_curve_sums()
        by_toll = self._weight_sum / self._value_of_time
        by_capacity = -self._per_bend * saturation_sum
        by_time = self._level * self._weight_sum.sum(0, keepdim=True) + self._b * curve_sum
        by_links = (batch_first(part)[..., 0, :] for part in (by_capacity, by_time))
        return Controls(batch_first(by_toll), *by_links)

    def flow_gradient(self) -> Tensor:
        """The sum of what `step_back` gave. The batch is first."""
        return batch_first(self._flow_per_bend * self._bend_sum)

    def _place(self, flow: Tensor) -> Tensor:
        if not self._one_class:
            torch.mm(self._pce_row, flow.flatten(1), out=self._volume)
        volume = flow if self._one_class else self._scratch
        return torch.addcmul(self._offset, volume, self._rate, out=self._position)

    @abstractmethod
    def _line(self, saturation: Tensor, rate: Tensor) -> tuple[Tensor, Tensor]:
        """The position at no volume and its rise with the volume, from the same of the saturation."""

    @abstractmethod
    def _add_curve(self, flow: Tensor, total: Tensor, scale: float) -> Tensor: ...

    @abstractmethod
    def _times_bend(self, position: Tensor, weight: Tensor) -> Tensor: ...

    @abstractmethod
    def _saturation_and_curve_sums(self) -> tuple[Tensor, Tensor]:
        """Σ weight × bend × saturation, and Σ weight × curve."""


class BprLinks(FusedLinks):
    """The position is the saturation s, the curve s^power, and its bend s^(power − 1)."""

    def _line(self, saturation: Tensor, rate: Tensor) -> tuple[Tensor, Tensor]:
        self._level, self._lower_power = 1.0, self._power - 1
        return saturation, rate

    def _add_curve(self, flow: Tensor, total: Tensor, scale: float) -> Tensor:
        return total.addcmul_(self._place(flow).pow_(self._power), self._per_curve, value=scale)

    def _times_bend(self, position: Tensor, weight: Tensor) -> Tensor:
        return torch.pow(position, self._lower_power, out=self._bent).mul_(weight)

    def _saturation_and_curve_sums(self) -> tuple[Tensor, Tensor]:
        return self._position_sum, self._position_sum


class ConicalLinks(FusedLinks):
    """The position is y = α(1 − s), the curve √(y² + β²) − y, and its bend 1 − y / √(y² + β²)."""

    def _line(self, saturation: Tensor, rate: Tensor) -> tuple[Tensor, Tensor]:
        self._beta = (2 * self._power - 1) / (2 * self._power - 2)
        self._level = 1 + self._b * (1 - self._beta)
        return self._power * (1 - saturation), -self._power * rate

    def _add_curve(self, flow: Tensor, total: Tensor, scale: float) -> Tensor:
        position = self._place(flow)
        curve = torch.hypot(position, self._beta, out=self._scratch).sub_(position)
        return total.addcmul_(curve, self._per_curve, value=scale)

    def _times_bend(self, position: Tensor, weight: Tensor) -> Tensor:
        root = torch.hypot(position, self._beta, out=self._scratch)
        torch.mul(weight, position, out=self._bent)
        bent = torch.addcdiv(weight, self._bent, root, value=-1.0, out=self._bent)
        self._root_sum.addcmul_(bent, root)
        return bent

    def _saturation_and_curve_sums(self) -> tuple[Tensor, Tensor]:
        return self._bend_sum - self._position_sum / self._power, self._root_sum


def fused_links(costs: LinkCosts, controls: Controls) -> FusedLinks | None:
    """None for a custom delay function or an autonomy gain."""
    if costs.custom_delay is not None or costs.autonomy_gain:
        return None
    return (ConicalLinks if isinstance(costs.delay, Conical) else BprLinks)(costs, controls)
