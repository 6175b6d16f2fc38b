"""What travellers pay on each link: the paper's u(x; z), and its derivatives."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from scgray.model import custom
from scgray.model.arrays import Array, Floats
from scgray.model.controls import Controls
from scgray.model.delay import LEAST_SATURATION, Bpr, Conical, built_in_delay
from scgray.model.problem import Problem
from scgray.model.traffic import Traffic


def base_controls(problem: Problem) -> Controls:
    network = problem.network
    capacity = np.where(network.capacity > 0, network.capacity, 1.0)  # 0 occurs only where it has no effect
    return Controls(
        np.zeros((len(problem.classes), network.link_count)), capacity, network.free_flow_time.copy()
    )


@dataclass(frozen=True, eq=False)
class LinkCosts:
    """cost[class, link] = time[link] + toll / value of time + fixed. Flows are vehicles [class, link].

    Arrays are NumPy's or torch's throughout. Except in gradients, they may carry a leading batch axis.
    """

    delay: Bpr | Conical
    custom_delay: Callable[..., Any] | None  # replaces `delay`
    autonomy_gain: float
    pce: Array  # [class, 1]
    automated: Array  # [class, 1] 1 or 0
    value_of_time: Array  # [class, 1]
    fixed: Array  # [class, link] the file's tolls and distance, as time
    preload: Array | None = None  # [link] passenger cars that load it but are not assigned
    # With elastic demand or the net benefit, the objective is social cost, which counts this beside time.
    distance: Array | None = None  # [class, link] the part of `fixed` that is no transfer

    @classmethod
    def of(cls, problem: Problem) -> "LinkCosts":
        network = problem.network

        def column(attribute: str) -> Floats:
            return np.array([[getattr(travellers, attribute)] for travellers in problem.classes], np.float64)

        distance = problem.leader.distance_cost if problem.leader else None
        if distance is None and problem.is_elastic:
            distance = column("distance_factor") * network.length
        return cls(
            built_in_delay(network, problem.delay == "conical"),
            problem.delay if callable(problem.delay) else None,
            problem.autonomy_gain,
            column("pce"),
            column("automated"),
            column("value_of_time"),
            column("toll_factor") * network.toll + column("distance_factor") * network.length,
            network.preload,
            distance,
        )

    def converted(self, convert: Callable[[Floats], Array]) -> "LinkCosts":
        """The same costs on another kind of array."""
        arrays = {name: convert(value) for name, value in vars(self).items() if isinstance(value, np.ndarray)}
        return replace(self, delay=type(self.delay)(*map(convert, self.delay)), **arrays)

    def volume(self, flow: Array) -> Array:
        """[link] flow in passenger cars."""
        return (self.pce * flow).sum(-2)

    def surcharge(self, controls: Controls) -> Array:
        """[class, link] the part of the cost that does not depend on flow."""
        return self.fixed + controls.toll / self.value_of_time

    def time(self, flow: Array, controls: Controls) -> Array:
        if self.custom_delay is None:
            return controls.free_flow_time * self.delay.factor(self._saturation(flow, controls))
        inputs = (flow, controls.capacity, controls.free_flow_time)
        if flow.ndim == 2:
            return custom.call(self.custom_delay, inputs, tuple(flow.shape[1:]), "delay")
        times = 0 * controls.capacity
        for index, member in enumerate(zip(*controls, strict=True)):
            times[index] = self.time(flow[index], Controls(*member))
        return times

    def cost(self, flow: Array, controls: Controls) -> Array:
        return self.time(flow, controls)[..., None, :] + self.surcharge(controls)

    def pull_back(self, flow: Array, controls: Controls, weight: Array) -> tuple[Array, Controls]:
        """The gradient of Σ weight × cost in the flow and in the controls."""
        flow_gradient, *others = self.pull_back_time(flow, controls, weight.sum(0))
        return flow_gradient, Controls(weight / self.value_of_time, *others)

    def pull_back_time(self, flow: Array, controls: Controls, weight: Array) -> list[Array]:
        """The gradient of Σ weight × time in flow, capacity and free-flow time."""
        if self.custom_delay is not None:
            return custom.pull_back(
                self.custom_delay, (flow, controls.capacity, controls.free_flow_time), weight, "delay"
            )
        saturation = self._saturation(flow, controls)
        by_saturation = weight * controls.free_flow_time * self.delay.slope(saturation)
        by_volume = by_saturation / controls.capacity
        by_flow = self.pce * by_volume[..., None, :]
        if self.autonomy_gain:
            share = self._automated_share(flow)
            gain = 1 + self.autonomy_gain * share**2
            by_flow = by_flow / gain * (1 - 2 * self.autonomy_gain * share * (self.automated - share) / gain)
        return [by_flow, -by_volume * saturation, weight * self.delay.factor(saturation)]

    def slope(self, flow: Floats, controls: Controls) -> Floats:
        """[link] ∂time/∂volume, for a problem with a potential."""
        return (
            controls.free_flow_time * self.delay.slope(self._saturation(flow, controls)) / controls.capacity
        )

    def external_time(self, flow: Floats, controls: Controls) -> Floats:
        """[class, link] the time that one more vehicle costs all others: the marginal-cost toll, as time."""
        return self.pull_back_time(flow, controls, flow.sum(-2))[0]

    def marginal_cost(self, flow: Floats, controls: Controls) -> Floats:
        """[class, link] what one more vehicle costs everyone: the cost that routes the system optimum."""
        time = self.time(flow, controls) + self.external_time(flow, controls)
        return time if self.distance is None else time + self.distance

    def social_cost(self, time: Floats) -> Floats:
        """What a unit of flow adds to total travel time or, with elastic demand, to social cost."""
        return time if self.distance is None else time + self.distance

    def total_travel_time(self, flow: Floats, controls: Controls) -> float:
        return float((flow * self.time(flow, controls)).sum())

    def beckmann(self, traffic: Traffic, controls: Controls) -> float:
        """The potential that equilibria minimise, for a problem that has one."""
        flow = traffic.flow
        integral = self.delay.integral(self._saturation(flow, controls))
        if self.preload is not None:
            integral = integral - self.delay.integral(self._saturation(0 * flow, controls))
        areas = controls.free_flow_time * controls.capacity * integral
        linear = (self.pce * flow * self.surcharge(controls)).sum() + (self.pce * traffic.forgone).sum()
        return float(areas.sum() + linear)

    def beckmann_gradient(self, flow: Floats, controls: Controls) -> Controls:
        def area_gradient(saturation: Floats) -> Floats:
            integral = self.delay.integral(saturation)
            by_capacity = controls.free_flow_time * (integral - saturation * self.delay.factor(saturation))
            return np.array([by_capacity, controls.capacity * integral])

        by_links = area_gradient(self._saturation(flow, controls))
        if self.preload is not None:
            by_links -= area_gradient(self._saturation(0 * flow, controls))
        return Controls(self.pce * flow / self.value_of_time, *by_links)

    def _saturation(self, flow: Array, controls: Controls) -> Array:
        capacity = controls.capacity
        if self.autonomy_gain:
            capacity = capacity * (1 + self.autonomy_gain * self._automated_share(flow) ** 2)
        return self._load(flow) / capacity + LEAST_SATURATION

    def _load(self, flow: Array) -> Array:
        return self.volume(flow) if self.preload is None else self.volume(flow) + self.preload

    def _automated_share(self, flow: Array) -> Array:
        return self.volume(self.automated * flow) / (self._load(flow) + 1e-100)  # 0 on an empty link
