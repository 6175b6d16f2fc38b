"""The imitative logit dynamic (ILD) in link space, and its reverse pass, on any kind of array.

With V⁰ = 0 and Vᵗ⁺¹ = Vᵗ + r·u(xᵗ; z), the paper's iterate is pᵗ = softmax(log p⁰ − ΛᵀVᵗ) in each pair. So a
step needs only the loading x(V), and the reverse pass only its symmetric Jacobian J(V). Nothing but link
vectors is summed over shards, and every shard runs the same loop on the same sums.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from scgray.model.arrays import Array, Floats
from scgray.model.costs import Controls, LinkCosts
from scgray.routes.route_set import RouteSet

STEPS_BETWEEN_CHECKS = 10
# Shares are taped while they fit in this many bytes; later steps recompute theirs from V.
SHARE_TAPE_BYTES = 2**27
# The part of the reverse pass after which the gradient is noted, to tell whether it has settled.
EARLY_PART = 0.75


class Unrolling(NamedTuple):
    """One forward pass: at least `least_steps`, then on to `most_steps` until the gap is at most `gap`."""

    step: float  # the paper's r
    least_steps: int
    most_steps: int
    gap: float = 0.0


class StepRule(NamedTuple):
    """r = caution × min(stability / λ, the plan's r), with λ from some power iterations that start at `guess`."""

    guess: Floats  # [class, link]
    iterations: int
    stability: float
    caution: float


class Unrolled(NamedTuple):
    flow: Floats  # [class, link] after the last step
    steps: int
    gap: float  # among the known routes
    swings: bool  # whether flows still jump back and forth, the sign of too large an r

    @classmethod
    def of(cls, last_flows: list[Floats], steps: int, gap: float) -> "Unrolled":
        """From the last three flows, or as many as there are."""
        swings = False
        if len(last_flows) == 3 and not gap < 1e-9:
            before, after = np.diff(last_flows, axis=0)
            swings = not (before * after).sum() >= -0.9 * (before * before).sum()
        return cls(last_flows[-1], steps, gap, swings)


class Relaxed(NamedTuple):
    flow: Floats  # [member, class, link]
    cost: Floats  # [member, class, link]
    step: Floats  # [member] the last r
    steps: int


class Sensitivity(NamedTuple):
    """The gradient of Σ weight × final flow."""

    controls: Controls
    early: Controls  # the same, had the pass been shorter by its first quarter
    route_cost: Floats  # [class, link] at an equilibrium, a pair's mean of this is the gradient in its trips


class Loading(Protocol):
    """One shard's bundles and starting shares. Link vectors are [class, link]."""

    def load(self, cumulative: Array) -> tuple[Array, Array]:
        """The flow x(V) and the segment shares. V may have a leading batch axis."""

    def jacobian(self, share: Array, vector: Array) -> Array:
        """J(V)·vector, given the shares at V."""

    def excess(self, share: Array, cost: Array) -> Array:
        """What travellers would save on the cheapest known routes, shaped [batch…, 1, 1]."""


class Links(Protocol):
    """Link costs under fixed controls."""

    def cost(self, flow: Array) -> Array: ...

    def pull_back(self, flow: Array, weight: Array, scale: float, total: Controls) -> Array:
        """The gradient of scale × Σ weight × cost in the flow. That in the controls is added to `total`."""


class Backend(Protocol):
    def array(self, values: Floats) -> Array: ...

    def numpy(self, values: Array) -> Floats: ...

    def loading(self, routes: RouteSet) -> Loading: ...

    def links(self, controls: Controls) -> Links: ...


@dataclass(frozen=True)
class FormulaLinks:
    """`Links` straight from the model's formulas."""

    costs: LinkCosts
    controls: Controls

    def cost(self, flow: Array) -> Array:
        return self.costs.cost(flow, self.controls)

    def pull_back(self, flow: Array, weight: Array, scale: float, total: Controls) -> Array:
        by_flow, by_controls = self.costs.pull_back(flow, self.controls, scale * weight)
        for part, added in zip(total, by_controls, strict=True):
            part += added
        return by_flow


@dataclass
class Tape:
    loading: Loading
    links: Links
    step: float
    flow: list[Array]  # x⁰ … xᵀ
    share: list[Array]  # p⁰ …, as many as fit
    cumulative: dict[int, Array]  # Vᵗ of the later steps


def alone(values: Array) -> Array:
    """The sum over shards when there is one."""
    return values


class Dynamic:
    """ILD on one shard's routes. `sum_shards` may overwrite its argument."""

    def __init__(
        self, routes: RouteSet, backend: Backend, sum_shards: Callable[[Array], Array] = alone
    ) -> None:
        self.routes, self.backend, self.sum_shards = routes, backend, sum_shards
        self._tape: Tape | None = None

    def forward(self, controls: Controls, plan: Unrolling) -> Unrolled:
        """Advance the shares, and remember the way for `reverse`."""
        self._tape = None
        backend = self.backend
        self._tape, share, gap = self.run_forward(backend.loading(self.routes), controls, plan)
        self.routes.set_shares(backend.numpy(share))
        last_flows = [backend.numpy(flow) for flow in self._tape.flow[-3:]]
        return Unrolled.of(last_flows, len(self._tape.flow) - 1, float(backend.numpy(gap).sum()))

    def reverse(self, weight: Floats) -> Sensitivity:
        assert self._tape is not None, "reverse follows forward"
        to_numpy = self.backend.numpy
        total, early, route_cost = self.run_reverse(self._tape, self.backend.array(weight))
        return Sensitivity(
            Controls(*map(to_numpy, total)), Controls(*map(to_numpy, early)), to_numpy(route_cost)
        )

    def run_forward(self, loading: Loading, controls: Controls, plan: Unrolling) -> tuple[Tape, Array, Array]:
        """The tape, the last shares and their gap. Only a check of the gap reads from the device."""
        tape = Tape(loading, self.backend.links(controls), plan.step, [], [], {})
        cumulative = self.backend.array(np.zeros_like(controls.toll))
        for day in range(plan.most_steps + 1):
            flow, share = loading.load(cumulative)
            flow = self.sum_shards(flow)
            tape.flow.append(flow)
            if 8 * len(share) * day <= SHARE_TAPE_BYTES:
                tape.share.append(share)
            else:
                tape.cumulative[day] = cumulative
            cost = tape.links.cost(flow)
            if day == plan.most_steps or (day >= plan.least_steps and day % STEPS_BETWEEN_CHECKS == 0):
                gap = self._gap(loading, share, flow, cost)
                if day == plan.most_steps or not float(gap.sum()) > plan.gap:
                    break
            cumulative = cumulative + plan.step * cost
        return tape, share, gap

    def run_reverse(self, tape: Tape, by_flow: Array) -> tuple[Controls, Controls, Array]:
        steps = len(tape.flow) - 1
        by_cumulative, route_cost = 0 * by_flow, by_flow
        total = early = Controls(0 * by_flow, 0 * by_flow[0], 0 * by_flow[0])
        for day in range(steps, 0, -1):
            if steps - day == int(EARLY_PART * steps):
                early = Controls(*(1 * part for part in total))
            share = tape.share[day] if day < len(tape.share) else tape.loading.load(tape.cumulative[day])[1]
            by_cumulative += self.sum_shards(tape.loading.jacobian(share, by_flow))
            by_flow = tape.links.pull_back(tape.flow[day - 1], by_cumulative, tape.step, total)
            route_cost = route_cost + by_flow
        return total, early, route_cost

    def stiffness(self, controls: Controls, guess: Floats, iterations: int) -> tuple[float, Floats]:
        """The top eigenvalue λ of −J·∂u/∂x at the current shares, and its vector, by power iteration.

        ILD is stable for r < 2/λ.
        """
        backend = self.backend
        loading, links = backend.loading(self.routes), backend.links(controls)
        flow, share = loading.load(backend.array(np.zeros_like(guess)))
        flow, vector = self.sum_shards(flow), backend.array(guess)
        unused = Controls(*(backend.array(np.zeros_like(part)) for part in controls))
        for _ in range(iterations):
            vector = vector / ((vector**2).sum() ** 0.5 + 1e-300)
            vector = links.pull_back(flow, self.sum_shards(loading.jacobian(share, vector)), -1.0, unused)
        result = backend.numpy(vector)
        return float(np.sqrt((result**2).sum())), result

    def relax(
        self, controls: Controls, step: Floats, most_step: float, gap: float, most_steps: int
    ) -> Relaxed:
        """Run a batch of controls towards equilibrium from the current shares, with no gradient.

        Each member's r follows the curvature that its last step met, which needs no eigenvalue and gains much
        where few routes are stiff. The shares end as the members' mean.
        """
        backend = self.backend
        loading, links = backend.loading(self.routes), backend.links(controls)
        cumulative, rate = backend.array(np.zeros_like(controls.toll)), backend.array(step[:, None, None])
        last: tuple[Array, Array] | None = None
        for day in range(most_steps + 1):
            flow, share = loading.load(cumulative)
            flow = self.sum_shards(flow)
            cost = links.cost(flow)
            if day == most_steps or (day and day % STEPS_BETWEEN_CHECKS == 0):
                reached = self._gap(loading, share, flow, cost)
                if day == most_steps or not float(reached.max()) > gap:
                    break
            if last is not None:
                moved = flow - last[0]
                gained, lost = abs(_dot(moved, last[1])), abs(_dot(moved, cost - last[1]))
                rate = (rate * ((gained + 1e-300) / (lost + 1e-300)).clip(0.1, 1.3)).clip(max=most_step)
            last = flow, cost
            cumulative = cumulative + rate * cost
        self.routes.set_shares(backend.numpy(share).mean(0))
        return Relaxed(backend.numpy(flow), backend.numpy(cost), backend.numpy(rate).ravel(), day)

    def _gap(self, loading: Loading, share: Array, flow: Array, cost: Array) -> Array:
        return self.sum_shards(loading.excess(share, cost)) / (_dot(flow, cost) + 1e-300)


def _dot(one: Array, other: Array) -> Array:
    return (one * other).sum(axis=(-2, -1), keepdims=True)
