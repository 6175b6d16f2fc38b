"""The solver's diagnostics."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from scgray.report.page.parts import Chart, Facts, Part, Section
from scgray.report.page.tables import Column, Table, table_of
from scgray.report.plots import (
    comparison_figure,
    convergence_figure,
    heading,
    settings_of,
    trials_figure,
    varied_settings,
)
from scgray.report.run import Run
from scgray.report.units import CHANGE, COUNT, PLAIN, SECONDS, SHARE, Unit

_BEST_FIRST = "Best first; the rest of this page shows that run. A score is the excess over the lower bound."
_EFFORT = {"iterations": Column("Iterations", COUNT), "seconds": Column("Time", SECONDS)}
_RUN = ("method", "status", "iterations", "evaluations", "seconds", "relative_gap")
_RESULT = ("baseline_objective", "objective", "lower_bound", "gain_captured")


def comparison(run: Run) -> Iterator[Part]:
    if (rows := run.table("comparison")) is None:
        return
    effort = {
        "seconds_per_iteration": Column("Per iteration", SECONDS),
        "evaluations": Column("Evaluations", COUNT),
    }
    parts: list[str | Table | Chart] = [_BEST_FIRST, _best_first(run, rows, "method", _EFFORT | effort)]
    if (curves := run.table("curves")) is not None:
        parts.append(
            Chart(comparison_figure(curves, run.units.objective), "Each method's objective against time")
        )
    yield Section("comparison", "Methods compared", parts)


def trials(run: Run) -> Iterator[Part]:
    if (rows := run.table("trials")) is None:
        return
    charts = [
        Chart(
            trials_figure(rows, run.units.objective, name), f"Each trial's result against its {_label(name)}"
        )
        for name in varied_settings(rows)
    ]
    steps = {
        name: ["automatic" if pd.isna(step) else _in_words(step, PLAIN) for step in rows[name].tolist()]
        for name in settings_of(rows)
    }
    columns = {name: Column(heading(name), PLAIN) for name in steps} | _EFFORT
    table = _best_first(run, rows.assign(**steps), "trial", columns)
    yield Section("trials", "Trials of the sweep", [_BEST_FIRST, *charts, table])


def convergence(run: Run) -> Iterator[Part]:
    if (history := run.table("history")) is None:
        return
    note = run.summary["message"]
    if run.is_search:
        note += (
            " The curve is the method's own estimate; Before and After come from equilibria solved afresh."
        )
    chart = Chart(convergence_figure(history, run.summary), "Progress by iteration")
    yield Section("convergence", "Convergence", [note, chart])


def settings(run: Run) -> Iterator[Part]:
    """Settings left to their automatic values are not listed."""
    summary = run.summary
    details = {key: value for key, value in (summary.get("details") or {}).items() if _is_plain(value)}
    groups = {
        "Result": {key: summary.get(key) for key in _RESULT} | details,
        "Run": {key: summary.get(key) for key in _RUN},
        "Settings": summary.get("settings") or {},
        "Versions": summary.get("versions") or {},
        "Input checksums": {key: value[:12] for key, value in (summary.get("checksums") or {}).items()},
    }
    facts = [
        Facts(
            title,
            [(_label(key), _in_words(own, _unit(run, key))) for key, own in group.items() if own is not None],
        )
        for title, group in groups.items()
        if group
    ]
    yield Section("settings", "How this was computed", facts)


def _best_first(run: Run, rows: pd.DataFrame, name: str, more: dict[str, Column]) -> Table:
    columns = {
        name: Column(name.capitalize()),
        "status": Column("Status"),
        "objective": Column("Objective", _unit(run, "objective")),
        "score": Column("Score", CHANGE),
    }
    rows = rows.assign(is_unmet=rows["status"] == "infeasible").sort_values(["is_unmet", "objective"])
    return table_of(rows, columns | more | {"message": Column("Message")})


def _is_plain(value: Any) -> bool:
    """Whether it is no table of its own."""
    return not any(isinstance(item, dict | list) for item in (value if isinstance(value, list) else [value]))


def _label(key: str) -> str:
    return key.replace("_", " ")


def _unit(run: Run, key: str) -> Unit:
    if key.endswith(("objective", "bound", "gain_over_ranking")):
        return replace(run.units.objective, digits=7)
    if key in ("cost", "budget"):
        return run.units.project_cost
    return {"gain_captured": SHARE, "proven_gap": CHANGE, "time_limit": SECONDS}.get(key, PLAIN)


def _in_words(value: Any, unit: Unit) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ", ".join(_in_words(item, unit) for item in value)
    return unit(value) if isinstance(value, float) else str(value)
