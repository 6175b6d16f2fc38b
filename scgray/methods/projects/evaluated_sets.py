"""The sets evaluated so far, and what they say about each project."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from scgray.model.arrays import Bools, Floats, Ints
from scgray.model.leaders.projects import Projects

# Objectives this close, relative to their size, are equal within what an evaluation can tell.
TIE = 1e-7
SHORTLIST = 5


class EvaluatedSets:
    """`sets` [set, project] are distinct, and the first is empty. An infeasible one's objective is infinite.

    Some break the rules: they were evaluated to learn a project's benefit.
    """

    def __init__(
        self, leader: Projects, sets: Bools, objectives: Floats, violations: Floats | None = None
    ) -> None:
        self.leader, self.sets, self.objectives = leader, sets, objectives
        self.violations = np.zeros(len(sets)) if violations is None else violations  # of the requirements
        self._row = {built.tobytes(): row for row, built in enumerate(sets)}
        self.singles = np.eye(leader.size, dtype=bool)

    def updated(self, evaluated: Iterable[tuple[Bools, float, float]]) -> "EvaluatedSets":
        entries = zip(self.sets, self.objectives, self.violations, strict=True)
        latest = {entry[0].tobytes(): entry for entry in [*entries, *evaluated]}
        return EvaluatedSets(self.leader, *map(np.array, zip(*latest.values(), strict=True)))

    def objective_of(self, sets: Bools) -> Floats:
        """[set] NaN if it has not been evaluated."""
        return np.append(self.objectives, np.nan)[[self._row.get(built.tobytes(), -1) for built in sets]]

    def unevaluated(self, sets: Iterable[Bools]) -> list[Bools]:
        return list({key: built for built in sets if (key := built.tobytes()) not in self._row}.values())

    @cached_property
    def shortlist(self) -> Ints:
        """The rows of the best allowed sets. Of those that tie for first, the cheapest and smallest leads.

        While none meets the requirements, it holds those that come nearest.
        """
        rows = np.flatnonzero(self.leader.allows(self.sets) & np.isfinite(self.objectives))
        rows = rows[self.violations[rows] == self.violations[rows].min()]
        sets, objectives = self.sets[rows], self.objectives[rows]
        level = np.maximum(objectives, objectives.min() + TIE * abs(objectives.min()))
        return rows[np.lexsort((objectives, sets.sum(1), sets @ self.leader.cost, level))[:SHORTLIST]]

    @property
    def best(self) -> Bools:
        return self.sets[self.shortlist[0]]

    @property
    def best_objective(self) -> float:
        return float(self.objectives[self.shortlist[0]])

    @property
    def cutoff(self) -> float:
        """A set has to be below this to be better than the best."""
        least = float(self.objectives[self.shortlist].min())
        return np.inf if self.violations[self.shortlist[0]] else least - TIE * abs(least)

    @property
    def shortlist_cutoff(self) -> float:
        is_full = len(self.shortlist) == SHORTLIST and self.cutoff < np.inf
        return float(self.objectives[self.shortlist].max()) if is_full else np.inf

    @property
    def neighbours(self) -> Bools:
        """[project, project] the best set with each project taken out, or put in."""
        return self.best ^ self.singles

    def benefit_alone(self) -> Floats:
        """[project] what it saves as the only one built; NaN if that is infeasible or not evaluated."""
        return self._known(self.objectives[0] - self.objective_of(self.singles))

    def benefit_in_set(self, built: Bools) -> Floats:
        """[project] what it saves beside the other projects of an evaluated set."""
        change = self.objective_of(built ^ self.singles) - self.objective_of(built[None])
        return self._known(np.where(built, change, -change))

    def _known(self, benefit: Floats) -> Floats:
        benefit = np.where(abs(benefit) <= TIE * abs(self.objectives[0]), 0.0, benefit)
        return np.where(np.isfinite(benefit), benefit, np.nan)
