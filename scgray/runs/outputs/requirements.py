"""Whether a decision meets the requirements, as tables and in words."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from scgray.methods.evaluation import Evaluation
from scgray.methods.requirements import Costs
from scgray.model.arrays import Floats
from scgray.model.objective import situation_of
from scgray.model.problem import Problem
from scgray.model.terms.requirement import Limit
from scgray.model.terms.term import Situation
from scgray.model.traffic import Traffic
from scgray.scenario.leader.kinds import kind_of

REQUIREMENT_COLUMNS = ["name", "measure", "limit", "before", "value", "met", "price"]
_MET = 1e-4  # of a limit's size


def requirement_rows(
    problem: Problem,
    limits: Sequence[Limit],
    traffic: Traffic,
    decision: Floats | None,
    costs: Costs | None = None,
) -> list[dict[str, Any]]:
    """For result.json. They hold `REQUIREMENT_COLUMNS`, and what else a reader needs to put them in words."""
    at = situation_of(problem, traffic, decision)
    rows = [_row(limit, at) | {"price": np.nan, "cost": np.nan, "binds": None} for limit in limits]
    for row, price, cost in zip(rows, *(costs[:2] if costs else ((), ())), strict=False):
        row |= {
            "price": price,
            "cost": cost,
            "binds": None if np.isnan(cost) else bool(cost > 0 or price > 0),
        }
    return rows


def unmet(rows: Sequence[dict[str, Any]]) -> str:
    """Which are broken and by how much, as the end of a sentence."""
    return "; ".join(
        f"{row['name']} is {row['value']:,.7g}{' times its value before' * row['relative']}"
        f"{' on ' + row['place'] if row['place'] else ''}, against {row['side']} {row['limit']:,.7g}"
        for row in rows
        if not row["met"]
    )


def trade_off_tables(
    problem: Problem, limits: Sequence[Limit], baseline: Evaluation, points: Sequence[Evaluation | None]
) -> dict[str, pd.DataFrame]:
    if not points:
        return {}
    listed = next(limit for limit in limits if len(limit.requirement.limits) > 1)
    rows, decisions = [], []
    for value, point in sorted(zip(listed.requirement.limits, points, strict=True), key=lambda pair: pair[0]):
        rows.append({"name": listed.requirement.name, "limit": value})
        if point is not None:
            at = situation_of(problem, point.traffic, point.decision)
            every = [_row(replace(one, limit=value) if one is listed else one, at) for one in limits]
            gain = baseline.objective - point.objective
            rows[-1] |= {
                "value": every[limits.index(listed)]["value"],
                "met": point.violation <= _MET,
                "objective": point.objective,
                "gain": gain,
                "unmet": "; ".join(row["name"] for row in every if not row["met"]),
            }
            decisions.append(kind_of(problem).decision_table(problem, point.decision))
            decisions[-1].insert(0, "limit", value)
    return {"trade_off": pd.DataFrame(rows), "trade_off_decisions": pd.concat(decisions, ignore_index=True)}


def _row(limit: Limit, at: Situation) -> dict[str, Any]:
    """The figures are those of the link nearest to the limit, and multiples where the limit is one."""
    requirement, excess = limit.requirement, limit.excess(at) / limit.size()
    row = int(np.lexsort((-np.abs(limit.before), -excess))[0])
    if requirement.relative and excess[row] <= _MET:  # a road that stays empty says nothing
        row = int(np.where(limit.before > 0, excess, -np.inf).argmax())
    before, value = float(limit.before[row]), float(requirement.measure.value(at)[row])
    if requirement.measure.is_change:
        before, value = 0.0, value - before
    figures = {"before": before, "value": value}
    if requirement.relative:
        multiple = value / before if before else np.inf if value else 1.0
        figures = {"before": 1.0, "value": multiple, "amount_before": before, "amount": value}
    return {
        "name": requirement.name,
        "measure": requirement.measure_name,
        "side": "at most" if requirement.sign > 0 else "at least",
        "limit": limit.limit,
        "relative": requirement.relative,
        **({"unit": requirement.unit} if requirement.unit else {}),
        **figures,
        "place": requirement.places[row],
        "met": bool(excess.max() <= _MET),
    }
