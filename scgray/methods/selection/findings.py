"""What a planner asks of an answer on few links: what each is worth, and what fewer would gain."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scgray.methods.answer.choice import best_priced, judged, trimmed
from scgray.methods.evaluation import Evaluation, evaluate
from scgray.methods.search import Search
from scgray.model.arrays import Floats


class Findings(NamedTuple):
    worth: (
        Floats | None
    )  # [variable] the rise in the objective if it alone falls to 0; None after an interrupt
    curve: list[Evaluation]  # [count of leader.link_counts]


def explain(
    search: Search, answer: Evaluation, curve: Sequence[Floats], interrupted: bool
) -> tuple[Evaluation, Findings]:
    """The curve's last point is the answer, which changes only if a smaller limit's decision prices better."""
    points: list[Evaluation] = []
    for count, decision in zip(search.objective.leader.link_counts, curve, strict=False):
        rivals = points[-1:]
        if np.count_nonzero(answer.decision) <= count:
            rivals.append(answer)
        else:
            rivals.append(_priced(search, decision, count, interrupted))
        points.append(min(rivals, key=lambda found: found.objective))
    answer = points[-1] if points else answer
    return answer, Findings(None if interrupted else _worth(search, answer), points)


def _priced(search: Search, decision: Floats, max_links: int, interrupted: bool) -> Evaluation:
    """As a run under that limit would report it."""
    engine, objective, references = search.engine, search.objective, search.references
    found = best_priced(engine, objective, references, [decision])
    least = found if interrupted else trimmed(engine, objective, references, found)
    return judged(objective, references, least if np.count_nonzero(least.decision) <= max_links else found)[0]


def _worth(search: Search, answer: Evaluation) -> Floats:
    worth = np.zeros(len(answer.decision))
    for variable in np.flatnonzero(answer.decision):
        without = answer.decision.copy()
        without[variable] = 0.0
        found = evaluate(search.engine, search.objective, without, search.references.search_gap)
        worth[variable] = found.objective - answer.objective
    return worth
