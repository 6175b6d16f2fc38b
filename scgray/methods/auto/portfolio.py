"""The default method: multi-start local search, with a portfolio of local searches that race."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from scgray.methods.auto.evolution import Evolution
from scgray.methods.auto.local_searches import gain_so_far
from scgray.methods.auto.schedule import AutoState, evolution_points, next_attempt, opening
from scgray.methods.auto.tuning import TUNING
from scgray.methods.evaluation import UNMET
from scgray.methods.findings import Certificate, MultiStartFindings
from scgray.methods.method import State
from scgray.methods.multistart.attempt import Attempt, End
from scgray.methods.multistart.driver import MultiStart
from scgray.methods.search import Search
from scgray.model.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class Auto(MultiStart[AutoState]):
    """Minimises l(x*(z); z) by racing local searches, with nothing to tune.

    It opens with the exact gradient, penalty paths and DolMD, from the start and from the system optimum's decision.
    Then it starts from seeded perturbations of the best decision, and afresh, in turn. A small problem also gets
    an evolution strategy over its whole feasible set, and a model without a potential gets DolMD throughout.

    It stops when its patience has passed without a gain of 0.3% on the gain so far, or sooner if two thirds of
    six or more starts agree. `effort` multiplies the patience and the six. A last polish follows.
    """

    def start(self, search: Search, decision: Floats) -> AutoState:
        search.evaluate(decision, self.gap or search.references.search_gap)
        entries = search.engine.entry_count()
        points = evolution_points(search, entries)
        patience = TUNING.patience_entries / entries
        return AutoState(
            decision=decision,
            objective=search.best_objective,
            first_decision=decision,
            ends=np.empty((0, len(decision))),
            end_objectives=np.empty(0),
            patience=int(np.clip(patience, TUNING.least_patience, TUNING.most_patience[points > 0])),
            survey_points=points,
        )

    def next_batch(self, search: Search, state: AutoState, size: int) -> tuple[AutoState, list[Attempt]]:
        if _is_at_the_bound(search) or self._has_stopped_paying(search, state) or state.polishing:
            return replace(state, polishing=True), [Attempt(search.best, polish_evals=60, tolerance=1e-6)]
        numbers = range(state.attempts, state.attempts + size)
        return state, [
            replace(next_attempt(search, state, at), incumbent=search.best_objective) for at in numbers
        ]

    def after(self, search: Search, state: AutoState, attempt: Attempt, end: End) -> AutoState:
        if state.polishing:
            return replace(state, finished=_closing_message(search, state))
        if not (end.failure or isinstance(attempt, Evolution)):
            state = state.with_end(end)
        best = search.best_objective
        if best < state.objective_at_progress - TUNING.progress * gain_so_far(search.references, best):
            return replace(state, objective_at_progress=best, idle_effort=0)
        return replace(state, idle_effort=state.idle_effort + max(end.effort, 10))

    def findings(self, search: Search, state: AutoState) -> MultiStartFindings:
        return MultiStartFindings(
            certificate=Certificate(is_global=_is_at_the_bound(search)),
            starts=max(len(state.ends), 1),
            starts_at_best=_starts_at_best(search, state),
            failed_attempts=state.reported_failures(),
        )

    def restored(self, fields: Mapping[str, Any]) -> State:
        """Older checkpoints also count the variables that a coordinate scan had probed."""
        return super().restored(
            {name: value for name, value in fields.items() if not name.startswith("scanned")}
        )

    def _has_stopped_paying(self, search: Search, state: AutoState) -> bool:
        first = len(opening(search, state))
        if state.attempts < (min(first, 3) if search.best_objective < UNMET else first + TUNING.far_starts):
            return False
        starts = len(state.ends)
        agreed = (
            starts >= max(TUNING.agreeing_starts * self.effort, 2)
            and 3 * _starts_at_best(search, state) >= 2 * starts
        )
        return agreed or state.idle_effort >= self.effort * state.patience


def _starts_at_best(search: Search, state: AutoState) -> int:
    near = TUNING.same_end * gain_so_far(search.references, search.best_objective)
    return max(int((state.end_objectives <= search.best_objective + near).sum()), 1)


def _is_at_the_bound(search: Search) -> bool:
    bound, near = search.references.lower_bound, TUNING.at_the_bound * search.references.potential_gain
    return bound is not None and search.best_objective <= bound + near


def _closing_message(search: Search, state: AutoState) -> str:
    if _is_at_the_bound(search):
        return "The decision meets the lower bound, so the optimum is global."
    reached = f"{_starts_at_best(search, state)} of {max(len(state.ends), 1)} starts reached this value"
    return f"{reached}, and further starts stopped paying. The optimum is local."
