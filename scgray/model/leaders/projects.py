"""A leader who builds some projects of a list."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import sparse

from scgray.model.arrays import Bools, Floats, Ints, Labels
from scgray.model.controls import Controls
from scgray.model.leaders.base import Leader

# A project's entry in a decision. Only the search leaves one undecided.
DROPPED, UNDECIDED, BUILT = 0.0, 0.5, 1.0

_MOST_FOR_DENSE_RULES = 200
_ROUNDING = 1e-12  # relative: costs such as 0.1 and 0.2 fit a budget of 0.3


class Effects(NamedTuple):
    """What each candidate's project does to the candidate's link.

    Controls hold only capacity and free-flow time. So a project that changes anything else removes the link,
    and supplies a generated replacement that has the new attributes.
    """

    supplies: Bools  # [candidate] the link is there only with the project
    removes: Bools  # [candidate] the link is there only without it
    capacity_factor: Floats  # [candidate] on the network's capacity; NaN leaves it
    free_flow_time: Floats  # [candidate] NaN leaves it
    original: Ints  # [candidate] the link that this one replaces, or the link itself


@dataclass(frozen=True, eq=False, kw_only=True)
class Projects(Leader):
    """Each variable is a project, whose cost is its weight in the feasible set.

    The network holds every link that any project adds.
    """

    kind = "projects"
    continuous = False

    names: Labels  # [project]
    effects: Effects
    needs: Bools  # [project, project] the row's needs the column's: itself, and all that it requires in turn
    clashes: Bools  # [project, project] the two, with all that they need, cannot both be built
    rivals: (
        Bools  # [project, project] they set one attribute of a link, so the pair has no meaning; they clash
    )
    prohibitive_time: float = np.inf  # of a link that is not there, so that routes leave it

    @property
    def cost(self) -> Floats:
        return self.feasible.weight

    def controls(self, base: Controls, decision: Floats) -> Controls:
        """Where projects are undecided, each link is as fast as any way of deciding them could make it.

        Decisions [member, project] give a batch of controls.
        """
        state, effects = decision[..., self.variable], self.effects
        batch = Controls(*(np.broadcast_to(own, decision.shape[:-1] + own.shape) for own in base))
        capacity, time = batch.capacity.copy(), batch.free_flow_time.copy()
        for values, new, better in (
            (capacity, effects.capacity_factor * base.capacity[self.link], np.fmax),
            (time, effects.free_flow_time, np.fmin),
        ):
            *member, settled = np.nonzero((state == BUILT) & ~np.isnan(new))
            values[*member, self.link[settled]] = new[settled]
            *member, undecided = np.nonzero((state == UNDECIDED) & ~np.isnan(new))
            better.at(values, (*member, self.link[undecided]), new[undecided])
        *member, absent = np.nonzero(self._is_absent(state))
        time[*member, self.link[absent]] = self.prohibitive_time
        return Controls(batch.toll.copy(), capacity, time)

    def absent_links(self, decision: Floats) -> Ints:
        """Those that are closed or unbuilt, some perhaps more than once."""
        return self.link[self._is_absent(decision[self.variable])]

    def stand_ins(self, decision: Floats, link_count: int) -> Ints:
        shown, absent, original = np.arange(link_count), self.absent_links(decision), self.effects.original
        is_replacement = self.link != original
        shown[absent] = shown[self.link[is_replacement]] = -1
        in_use = is_replacement & ~np.isin(self.link, absent)
        shown[original[in_use]] = self.link[in_use]
        return shown

    def captions(self, decision: Floats, link_count: int) -> Labels:
        """[link] the projects that concern it, and whether each is built."""
        captions = np.full(link_count, "", object)
        for link, project in dict.fromkeys(zip(self.effects.original, self.variable, strict=True)):
            caption = f"{self.names[project]}: {'built' if decision[project] == BUILT else 'not built'}"
            captions[link] += f"; {caption}" if captions[link] else caption
        return captions

    def over_periods(self, first_links: Sequence[int], weights: Sequence[float]) -> Self:
        effects = Effects._make(np.tile(values, len(weights)) for values in self.effects)
        original = np.concatenate([self.effects.original + first for first in first_links])
        return replace(
            super().over_periods(first_links, weights), effects=effects._replace(original=original)
        )

    def affords(self, sets: Bools) -> Bools:
        """[set] whether the projects [set, project] keep to the budget and to the limit on their number."""
        return self.fits(sets @ self.cost, sets.sum(-1))

    def allows(self, sets: Bools) -> Bools:
        """[set] whether it is affordable and meets every `requires` and `excludes`."""
        (needing, needed), (one, other) = self._rule_pairs
        lacking, clashing = sets[..., needing] & ~sets[..., needed], sets[..., one] & sets[..., other]
        return self.affords(sets) & ~lacking.any(-1) & ~clashing.any(-1)

    def is_defined(self, built: Bools) -> bool:
        """Whether the set describes a network, allowed or not."""
        return not self.rivals[built][:, built].any()

    def narrowed(self, decisions: Floats) -> tuple[Floats, Bools]:
        """Decide all that the rules leave no choice about, in [node, project]. Also [node] whether they can be met."""
        needs, clashes = self._rule_matrices
        built = (decisions == BUILT) @ needs > 0
        barred = (decisions == DROPPED) | (built @ clashes > 0)
        cost, count = (
            (built @ weight)[:, None] + (~built * weight) @ needs.T
            for weight in (self.cost, np.ones(self.size))
        )
        possible = (barred @ needs.T == 0) & self.fits(cost, count)
        can_be_met = ~(built & barred).any(1) & self.affords(built)
        return np.where(built, BUILT, np.where(possible, UNDECIDED, DROPPED)), can_be_met

    def fits(self, cost: Floats | float, count: Floats | int) -> Any:
        """Whether each set of this cost and number of projects keeps to the limits."""
        budget, most = self.feasible.budget, self.feasible.max_links
        return (cost <= (np.inf if budget is None else budget * (1 + _ROUNDING))) & (
            count <= (most or self.size)
        )

    @cached_property
    def rule_lists(self) -> list[tuple[list[int], list[int]]]:
        """[project] the projects that it needs, and those that it clashes with."""
        rows = zip(self.needs, self.clashes, strict=True)
        return [(np.flatnonzero(needs).tolist(), np.flatnonzero(clashes).tolist()) for needs, clashes in rows]

    @cached_property
    def _rule_pairs(self) -> tuple[tuple[Ints, ...], tuple[Ints, ...]]:
        return self.needs.nonzero(), self.clashes.nonzero()

    @cached_property
    def _rule_matrices(self) -> list[Any]:
        stored = np.asarray if self.size <= _MOST_FOR_DENSE_RULES else sparse.csr_array
        return [stored(rules).astype(float) for rules in (self.needs, self.clashes)]

    def _is_absent(self, state: Floats) -> Bools:
        """[candidate] from the state of its project."""
        return (self.effects.supplies & (state == DROPPED)) | (self.effects.removes & (state == BUILT))
