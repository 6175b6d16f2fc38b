"""The equilibria of one leg of the search, and the best decision among them that keeps the limit."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from scgray.methods.descent import descend
from scgray.methods.evaluation import Evaluation, true_gradient
from scgray.methods.exact.penalty import penalised
from scgray.methods.method import needs_system_optimum
from scgray.methods.search import Search
from scgray.model.arrays import Floats


class Reading(NamedTuple):
    decision: Floats
    value: float  # smoothed
    gradient: Floats  # of that
    objective: float


class Surveyor:
    """It has a `Search` to itself, whose own best decision may use too many links and means nothing."""

    def __init__(
        self, search: Search, max_links: int, gap: float | None, on_progress: Callable[["Surveyor"], None]
    ) -> None:
        self.search, self.max_links = search, max_links
        self.best_decision: Floats | None = None
        self.best_objective = np.inf
        self.smooths = not needs_system_optimum(search.problem)
        self._gap, self._on_progress = gap, on_progress

    def modelled(self, penalty: float) -> float:
        """The penalty that `read` really applies."""
        return penalty if self.smooths else np.inf

    def read(self, decision: Floats, penalty: float) -> Reading:
        """The penalised objective where there is one, whose gradient sees past kinks; else the true one."""
        search = self.search
        if self.smooths:
            value, gradient = penalised(search, decision, penalty, self._rough_gap(penalty))
            reading = Reading(decision, value, gradient, search.history[-1]["objective"])
        else:
            found = self.equilibrium(decision, penalty)
            gradient = true_gradient(search.engine, search.objective, found, 1e-4)
            reading = Reading(decision, found.objective, gradient, found.objective)
        self._note(decision, reading.objective)
        return reading

    def equilibrium(self, decision: Floats, penalty: float) -> Evaluation:
        return self.search.evaluate(decision, self._rough_gap(penalty))

    def polish(self, most_evals: int, least_gain: float) -> None:
        """Descend on the true objective from the best decision, on its own links and at the search's full accuracy."""
        search, start = self.search, self.best_decision
        assert start is not None
        members = np.flatnonzero(start)
        accurate = False

        def true_objective(values: Floats) -> tuple[float, Floats]:
            nonlocal accurate
            decision = np.zeros(len(start))
            decision[members] = values
            found = search.evaluate(decision, self._gap or search.references.search_gap)
            if not accurate:  # the rough figure may be too good to beat
                self.best_objective, accurate = np.inf, True
            self._note(decision, found.objective)
            return found.objective, true_gradient(search.engine, search.objective, found, 1e-4)[members]

        scale, feasible = search.references.scale[members], search.feasible.among(members)
        descend(
            true_objective,
            feasible,
            start[members],
            scale,
            most_evals=most_evals,
            least_gain=least_gain,
            first_move=0.02,
        )

    def _rough_gap(self, penalty: float) -> float:
        """The penalty multiplies the error of the Beckmann function, which is far below that of the objective."""
        slack = min(3000 / penalty, 300) if self.smooths else 30
        return self._gap or slack * self.search.references.search_gap

    def _note(self, decision: Floats, objective: float) -> None:
        if objective < self.best_objective and np.count_nonzero(decision) <= self.max_links:
            self.best_decision, self.best_objective = decision, objective
        self._on_progress(self)
