"""A decision to appraise, which need not be one that the scenario's leader could make."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from scgray.io.inputs import read_input
from scgray.io.tables.columns import DECISION
from scgray.io.tables.sources import Reading
from scgray.model.arrays import Floats
from scgray.model.errors import InputError
from scgray.model.problem import Problem
from scgray.scenario.keys.types import EVERY_LINK
from scgray.scenario.leader.kinds import kind_of, read_given_decision
from scgray.scenario.variation import read_again

_WITH_FACTORS = replace(DECISION, numbers={**DECISION.numbers, "factor": ""}, may_be_empty=True)
# The keys of [leader] that say what may be decided, and at what investment.
_RULES = (
    "max_links",
    "around",
    "upper",
    "step",
    "budget",
    "per_class",
    "per_period",
    "investment",
    "investment_weight",
)


class Option(NamedTuple):
    name: str
    source: Path | pd.DataFrame
    kind: str | None = None  # the scenario's by default


class Posed(NamedTuple):
    problem: Problem
    decision: Floats
    outside: str = ""  # why the scenario's own leader could not decide it


def read_option(option: Option, problem: Problem) -> Posed:
    """Under the scenario's leader where that allows it. Otherwise its rows are its candidates, at no investment."""
    own_kind = problem.require_leader().kind
    kind = option.kind or own_kind
    if kind == own_kind == "projects":
        return Posed(*read_given_decision(option.source, problem))
    if kind == "projects":
        raise InputError("it is a set of projects, but the scenario has none.")
    reading = Reading.of(problem.tables["network"])
    table = read_input(option.source, "decision", _WITH_FACTORS, reading)
    values, factors = table.numbers("value", signed=True), table.numbers("factor", 1.0)
    outside, is_alike = f"Its kind is {kind}.", {kind, own_kind} <= {"toll", "cordon"} or kind == own_kind
    try:
        if is_alike:
            posed = Posed(*read_given_decision(option.source, problem))
            rows = kind_of(posed.problem).decision_table(posed.problem, posed.decision)
            amount = (rows["value"] * rows.get("factor", 1.0)).sum()
            if "factor" not in table or np.isclose(amount, values @ factors, rtol=1e-5, atol=0):
                return posed
            outside = "Its factors are not those of the candidates."
    except InputError as refusal:
        outside = str(refusal).splitlines()[-1].strip()
    leader = dict.fromkeys(_RULES) | {
        "kind": "toll" if kind == "cordon" else kind,
        "candidates": option.source if len(table) else EVERY_LINK,
        "lower": float(np.nanmin(values, initial=0.0)) if kind == "toll" else None,
    }
    if "factor" in table or not is_alike:
        leader["per_length"] = None
    if kind == "capacity":
        leader["investment_weight"] = 0.0
    free = read_again(problem, {"leader": leader})
    return Posed(*read_given_decision(option.source, free), outside)
