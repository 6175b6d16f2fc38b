"""Turn what a method found into `details` in result.json, and tables."""

from typing import Any

import numpy as np
import pandas as pd

from scgray.methods.findings import Certificate, SelectionFindings
from scgray.methods.job import Solved
from scgray.methods.projects.findings import ProjectFindings
from scgray.methods.references import References
from scgray.model.problem import Problem
from scgray.runs.outputs.projects import project_outputs
from scgray.runs.outputs.selection import selection_outputs


def findings_outputs(
    problem: Problem, references: References, solved: Solved
) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    findings, answer = solved.outcome.findings, solved.answer
    own = dict(vars(findings))
    parts: list[tuple[dict[str, Any], dict[str, pd.DataFrame]]] = []
    if certificate := own.pop("certificate"):
        parts.append((_certificate_entries(certificate, answer.objective), {}))
    if isinstance(findings, ProjectFindings):
        parts.append(project_outputs(problem, answer.decision, own.pop("comparison")))
    if isinstance(findings, SelectionFindings):
        del own["curve_decisions"]  # `solved.chosen_links` has them evaluated
    if solved.chosen_links:
        parts.append(selection_outputs(problem, references, answer.decision, solved.chosen_links))
    details = {name: _entry(value) for name, value in own.items() if value is not None}
    tables: dict[str, pd.DataFrame] = {}
    for more_details, more_tables in parts:
        details |= more_details
        tables |= more_tables
    details |= solved.outcome.user_details
    return details, tables | details.pop("tables", {})


def _entry(value: Any) -> Any:
    """A named tuple keeps its names."""
    return value._asdict() if hasattr(value, "_asdict") else value


def _certificate_entries(certificate: Certificate, objective: float) -> dict[str, Any]:
    is_global, bound, no_bound_for = certificate
    entries: dict[str, Any] = {"optimum": "global" if is_global else "local"}
    if bound is None:
        return entries
    entries |= {"proven_bound": None, "proven_gap": None, "no_bound_for": no_bound_for}
    if np.isfinite(bound):
        entries["proven_bound"] = bound
        if is_global or objective:
            entries["proven_gap"] = 0.0 if is_global else max(objective - bound, 0.0) / abs(objective)
    return entries
