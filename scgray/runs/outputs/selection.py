"""What a run under leader.max_links adds to the summary and the tables."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from scgray.methods.evaluation import Evaluation
from scgray.methods.references import References
from scgray.methods.selection.findings import ChosenLinks
from scgray.methods.selection.schedule import limits_of
from scgray.model.arrays import Floats
from scgray.model.problem import Problem
from scgray.scenario.leader.decision_table import decision_table


def selection_outputs(
    problem: Problem, references: References, decision: Floats, findings: ChosenLinks
) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """Entries for `details`, and tables."""
    problem = problem.first_period or problem
    counts, tables = problem.require_leader().link_counts, {}
    details: dict[str, Any] = {
        "max_links": max(counts or limits_of(problem)),
        "links_chosen": np.count_nonzero(decision),
    }
    if findings.worth is not None:
        worth = findings.worth[problem.require_leader().variable]
        table = _chosen(problem, decision, worth=worth)
        tables["link_worth"] = table.sort_values("worth", ascending=False, kind="stable", ignore_index=True)
    if findings.curve:
        points = dict(zip(counts, findings.curve, strict=True))
        details["curve"] = [_curve_row(problem, references, *point) for point in points.items()]
        tables["curve"] = pd.DataFrame(details["curve"])
        decisions = {count: _chosen(problem, found.decision) for count, found in points.items()}
        tables["curve_decisions"] = pd.concat(decisions, names=["max_links"]).droplevel(1).reset_index()
    return details, tables


def _chosen(problem: Problem, decision: Floats, **by_candidate: Floats) -> pd.DataFrame:
    """The decision's rows that are not 0, with further columns."""
    every_row = replace(problem, leader=replace(problem.require_leader(), every_link=False))
    is_listed = problem.require_leader().link < problem.network.listed_links.stop
    table = decision_table(every_row, decision).assign(
        **{name: own[is_listed] for name, own in by_candidate.items()}
    )
    return table[table["value"] != 0]


def _curve_row(problem: Problem, references: References, count: int, found: Evaluation) -> dict[str, Any]:
    gain = references.baseline.objective - found.objective
    return {
        "max_links": count,
        "links_chosen": np.count_nonzero(found.decision),
        "objective": found.objective,
        "gain": gain,
        "gain_captured": references.gain_captured(found.objective),
        "score": references.score(found.objective, problem.require_leader()),
    }
