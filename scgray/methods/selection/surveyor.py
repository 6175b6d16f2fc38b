"""The equilibria of one leg of the search, and the best decision among them that keeps the limit."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from itertools import product

import numpy as np

from scgray.methods.descent import descend
from scgray.methods.evaluation import Evaluation
from scgray.methods.search import Search
from scgray.methods.selection.series import bonds
from scgray.methods.selection.smoothing import Reading, read_exactly, read_penalised, reader_for
from scgray.model.arrays import Floats, Ints

_TRUSTED_GAIN = 20.0  # spares a third of the searches for routes, at about the same accuracy
_LEAST_BOND = 0.8
_SLIDES = (0.85, 1.0, 0.7)  # times the toll that is handed on


class Surveyor:
    """It has a `Search` to itself, whose own best decision may use too many links and means nothing."""

    def __init__(
        self, search: Search, max_links: int, gap: float | None, on_progress: Callable[["Surveyor"], None]
    ) -> None:
        self.search, self.max_links = search, max_links
        self.best_decision: Floats | None = None
        self.best_objective = np.inf
        self._reader = reader_for(search.problem)
        self.smooths = self._reader is not read_exactly
        self._gap, self._on_progress = gap, on_progress
        self._fine_gap = gap or search.references.search_gap

    def modelled(self, penalty: float) -> float:
        """The penalty of the function that `read` gives."""
        return penalty if self._reader is read_penalised else np.inf

    def read(self, decision: Floats, penalty: float) -> Reading:
        engine, hurries = self.search.engine, self._reader is read_penalised and self._gap is None
        with engine.trusting(_TRUSTED_GAIN) if hurries else nullcontext():
            reading = self._reader(self.search, decision, penalty, self._rough_gap(penalty))
        self._note(decision, reading.objective)
        return reading

    def equilibrium(self, decision: Floats, penalty: float) -> Evaluation:
        return self.search.evaluate(decision, self._rough_gap(penalty))

    def reevaluate(self) -> None:
        """Replace the best decision's rough figure, which may be too good to beat."""
        self.best_objective = self.search.evaluate(self._best(), self._fine_gap).objective

    def polish(self, most_evals: int, least_gain: float) -> None:
        """Descend on the true objective from the best decision, once it is reevaluated, on its own links."""
        search, start = self.search, self._best()
        members = np.flatnonzero(start)

        def true_objective(values: Floats) -> tuple[float, Floats]:
            decision = np.zeros(len(start))
            decision[members] = values
            found = read_exactly(search, decision, np.inf, self._fine_gap)
            self._note(decision, found.objective)
            return found.objective, found.gradient[members]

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

    def scan(self, parts: Sequence[float]) -> None:
        """Move each toll of a polished decision down and up by these parts of itself, and keep what helps.

        Along one toll the objective is a sawtooth, and a descent stays on the tooth where it began.
        """
        for part, member in product(parts, self._tolls()):
            start, before = self._best(), self.best_objective
            for factor in (1 - part, 1 + part):
                self._try_moving(start, member, member, factor)
                if self.best_objective < before:
                    break

    def slide(self, near: float) -> None:
        """Try each toll on the links before and after its own, and at more values if it loses less than `near`.

        Such stand-ins differ by less than the smoothed objective's error, so only the true one can choose.
        """
        search, tolls = self.search, self._tolls()
        every = np.flatnonzero(search.feasible.upper > 0)
        bond = bonds(search.problem, tolls, every, search.references.baseline.flow)
        for member, own_bonds in zip(tolls, bond, strict=True):
            start, before = self._best(), self.best_objective
            if search.feasible.lower[member] > 0:
                continue
            for other in every[(own_bonds > _LEAST_BOND) & (start[every] == 0)]:
                for factor in _SLIDES:
                    if self._try_moving(start, member, other, factor) > before + near:
                        break

    def _best(self) -> Floats:
        assert self.best_decision is not None
        return self.best_decision

    def _tolls(self) -> Ints:
        return np.flatnonzero(self._best() * (self.search.objective.leader.kind == "toll"))

    def _try_moving(self, start: Floats, source: int, target: int, factor: float) -> float:
        decision = start.copy()
        decision[source] = 0.0
        decision[target] = factor * start[source]
        decision = self.search.feasible.only(decision > 0).project(decision)
        objective = self.search.evaluate(decision, self._fine_gap).objective
        self._note(decision, objective)
        return objective

    def _rough_gap(self, penalty: float) -> float:
        """The penalty multiplies the error of the Beckmann function, which is far below that of the objective."""
        slack = min(3000 / penalty, 300 if self._reader is read_penalised else 30)
        return self._gap or slack * self.search.references.search_gap

    def _note(self, decision: Floats, objective: float) -> None:
        if objective < self.best_objective and np.count_nonzero(decision) <= self.max_links:
            self.best_decision, self.best_objective = decision, objective
        self._on_progress(self)
