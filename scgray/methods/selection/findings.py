"""What a planner asks of an answer on few links: what each is worth, and what fewer would gain."""

from typing import NamedTuple

import numpy as np

from scgray.engine.policy import POLICY, is_large
from scgray.methods.answer import best_evaluated, judged, trimmed
from scgray.methods.evaluation import Evaluation, evaluate
from scgray.methods.findings import Outcome, SelectionFindings
from scgray.methods.search import Search
from scgray.methods.selection.method import selects_links
from scgray.model.arrays import Floats


class ChosenLinks(NamedTuple):
    # [variable] the rise in the objective if it alone falls to 0; None after an interrupt
    worth: Floats | None
    curve: list[Evaluation]  # [count of leader.link_counts]


def explained(search: Search, outcome: Outcome, answer: Evaluation) -> tuple[ChosenLinks | None, Evaluation]:
    """Under a limit on links, what the answer's links are worth, and the answer.

    The answer is the curve's last point, and changes only if a smaller limit's decision proves better.
    """
    if not selects_links(search.problem):
        return None, answer
    decisions = outcome.findings.curve_decisions if isinstance(outcome.findings, SelectionFindings) else []
    counts, interrupted = search.objective.leader.link_counts, outcome.status == "interrupted"
    curve: list[Evaluation] = []
    for count, decision in zip(counts, decisions, strict=False):
        fits = np.count_nonzero(answer.decision) <= count
        own = answer if fits else _evaluated(search, decision, count, interrupted)
        curve.append(min([*curve[-1:], own], key=lambda found: found.objective))
    answer = curve[-1] if curve else answer
    return ChosenLinks(None if interrupted else _worth(search, answer), curve), answer


def _evaluated(search: Search, decision: Floats, max_links: int, interrupted: bool) -> Evaluation:
    """As a run under that limit would report it."""
    engine, objective, references = search.engine, search.objective, search.references
    found = best_evaluated(engine, objective, references, [decision])
    least = found if interrupted else trimmed(engine, objective, references, found)
    return judged(
        engine, objective, references, least if np.count_nonzero(least.decision) <= max_links else found
    )[0]


def _worth(search: Search, answer: Evaluation) -> Floats:
    worth = np.zeros(len(answer.decision))
    gap = POLICY.large_worth_gap if is_large(search.problem) else search.references.search_gap
    for variable in np.flatnonzero(answer.decision):
        without = answer.decision.copy()
        without[variable] = 0.0
        found = evaluate(search.engine, search.objective, without, gap)
        worth[variable] = found.objective - answer.objective
    return worth
