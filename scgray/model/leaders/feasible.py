"""The decisions open to the leader, and the mirror steps that stay among them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from scgray.model.arrays import Bools, Floats, Ints


class Domain(Enum):
    """The values that variables take within their bounds."""

    CONTINUOUS = "continuous"
    STEPPED = "stepped"  # multiples of a step, for some variables at least
    BINARY = "binary"  # 0 or 1, with no gradient between
    CORDON = "cordon"  # one value on the roads into an area, and 0 on the others


@dataclass(frozen=True, eq=False)
class FeasibleSet:
    """lower ≤ z ≤ upper and, with a budget, Σ weight·z^exponent ≤ budget. It is not empty.

    With `max_links`, at most that many variables differ from zero, and the set is not convex.
    """

    lower: Floats  # [variable] below 0 only for a subsidy, and then there is no budget and no `max_links`
    upper: Floats  # [variable] may be infinite
    weight: Floats  # [variable] at least 0; summed over the candidates that share the variable
    exponent: int = 1  # 1 or 2
    budget: float | None = None
    max_links: int | None = None  # less than `size`
    step: Floats | None = (
        None  # [variable] 0 if it is continuous. The bounds are multiples; `project` ignores it.
    )

    @property
    def size(self) -> int:
        return len(self.lower)

    @property
    def limited(self) -> bool:
        return self.max_links is not None

    @property
    def nearest_zero(self) -> Floats:
        """The least that the leader can do."""
        return self.clip(np.zeros(self.size))

    def with_signs_of(self, decision: Floats) -> "FeasibleSet":
        """The part in which subsidies stay subsidies, and nothing else becomes one."""
        least, is_subsidy = self.nearest_zero, decision < 0
        return replace(
            self, lower=np.where(is_subsidy, self.lower, least), upper=np.where(is_subsidy, least, self.upper)
        )

    def limited_to(self, max_links: int | None) -> "FeasibleSet":
        """The same set under another limit. None, or one that every decision meets, is no limit."""
        return replace(self, max_links=max_links if max_links is not None and max_links < self.size else None)

    def only(self, chosen: Bools) -> "FeasibleSet":
        """The convex part in which all other variables are 0. `chosen` includes those that cannot be."""
        return replace(self, upper=np.where(chosen, self.upper, 0.0), max_links=None)

    def among(self, variables: Ints, unit: Floats | float = 1.0) -> "FeasibleSet":
        """The same for these variables alone, each measured in its `unit`."""
        lower, upper = self.lower[variables] / unit, self.upper[variables] / unit
        weight = self.weight[variables] * unit**self.exponent
        step = None if self.step is None else self.step[variables] / unit
        return FeasibleSet(lower, upper, weight, self.exponent, self.budget, step=step)

    def fixing(self, variables: Ints, values: Floats) -> "FeasibleSet":
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[variables] = upper[variables] = values
        return replace(self, lower=lower, upper=upper)

    def rounded(self, decisions: Floats) -> Floats:
        """Feasible decisions [..., variable] at the nearest steps, or at the next below where the budget needs that."""
        if self.step is None:
            return decisions
        is_stepped = self.step > 0
        step = np.where(is_stepped, self.step, 1.0)
        count = self.clip(decisions) / step
        # The last rounding makes three steps of 0.1 the number that users write as 0.3.
        near, below = (
            np.where(is_stepped, np.round(whole * step, 12) + 0.0, decisions)
            for whole in (np.rint(count), np.floor(count + 1e-9))
        )
        spent = near**self.exponent @ self.weight
        return np.where(
            (spent > (np.inf if self.budget is None else self.budget) * (1 + 1e-12))[..., None], below, near
        )

    def admits(self, decision: Floats) -> bool:
        """Whether a decision within the bounds and the budget also keeps the limit on links, and the steps."""
        is_few = self.max_links is None or int(np.count_nonzero(decision)) <= self.max_links
        return is_few and (self.step is None or np.array_equal(self.rounded(decision), decision))

    def spending(self, decision: Floats) -> float:
        return float(self.weight @ decision**self.exponent)

    def spending_gradient(self, decision: Floats) -> Floats:
        return self.exponent * self.weight * decision ** (self.exponent - 1)

    def clip(self, decision: Floats) -> Floats:
        return np.clip(decision, self.lower, self.upper)

    def most(self, decision: Floats) -> Floats:
        """[variable] how far each can rise from a feasible decision while the others stay."""
        if self.budget is None:
            return self.upper
        spare = max(self.budget - self.spending(decision), 0.0) * (1 - 1e-12)  # so rounding stays inside
        added = np.divide(spare, self.weight, out=np.full(self.size, np.inf), where=self.weight > 0)
        return self.clip((decision**self.exponent + added) ** (1 / self.exponent))

    def unblocked(self, decision: Floats, gradient: Floats) -> Floats:
        """The gradient, with 0 where a bound stops the descent."""
        return gradient * np.where(gradient > 0, decision > self.lower, decision < self.upper)

    def project(self, point: Floats, metric: Floats | float = 1.0) -> Floats:
        """The feasible z that minimises Σ (z − point)² / metric.

        Under both a budget and a limit that is a knapsack problem. The variables kept are then the best at the
        price of spending that meets the budget, and z is the nearest on those.
        """
        pull = self.weight * metric

        def at_price(price: float) -> Floats:
            nearest = self.clip(point - price * pull if self.exponent == 1 else point / (1 + price * pull))
            if self.max_links is None:
                return nearest
            spent = 2 * price * self.weight * nearest**self.exponent / self.exponent
            return nearest * self._best(nearest * (2 * point - nearest) / metric - spent)

        nearest = self._within_budget(at_price)
        if self.max_links is None or self.budget is None:
            return nearest
        # The price may have emptied places that the rest of the budget can fill.
        spare = self.clip(point)
        kept = self._best(np.where(nearest > 0, np.inf, spare * (2 * point - spare) / metric))
        return self.only(kept).project(point, metric)

    def entropic_step(self, decision: Floats, log_factor: Floats) -> Floats:
        """Multiply each variable's spending by exp(log_factor), and return to the budget simplex.

        The unspent budget is the simplex's last coordinate. This is the mirror step for the
        Kullback-Leibler divergence, so a variable at 0 stays there.
        """
        assert self.budget is not None
        unspent = max(self.budget - self.spending(decision), 1e-9 * self.budget)
        moved = decision * np.exp(log_factor / self.exponent)

        def rescaled(factor: float) -> Floats:
            return self.clip(moved * factor ** (1 / self.exponent))

        budget = self.budget
        shrink = _least_root(lambda s: self.spending(rescaled(1 / s)) + unspent / s <= budget)
        return self.project(rescaled(1 / shrink))

    def _best(self, merit: Floats) -> Bools:
        """[variable] the `max_links` of highest merit, starting with those that cannot be 0."""
        chosen = np.zeros(self.size, bool)
        chosen[np.lexsort((-merit, self.lower == 0))[: self.max_links]] = True
        return chosen

    def _within_budget(self, at_price: Callable[[float], Floats]) -> Floats:
        """The point at the least price of spending that meets the budget."""
        budget = self.budget
        if budget is None or self.spending(at_price(0.0)) <= budget:
            return at_price(0.0)
        point = at_price(_least_root(lambda price: self.spending(at_price(price)) <= budget))
        # A budget that the lower bounds use up is met only in the limit.
        return point if self.spending(point) <= budget else np.where(self.weight > 0, self.lower, point)


def _least_root(holds: Callable[[float], bool]) -> float:
    """The least positive float at which a monotone condition holds, by bisection on its bit pattern."""
    low, high = (int(np.float64(end).view(np.int64)) for end in (1e-150, 1e150))
    while high - low > 1:
        middle = (low + high) // 2
        if holds(float(np.int64(middle).view(np.float64))):
            high = middle
        else:
            low = middle
    return float(np.int64(high).view(np.float64))
