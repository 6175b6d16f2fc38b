"""A campaign's page and charts. It has no map, since it has no one network."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import islice
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from scgray.model.errors import InputError
from scgray.model.wording import counted
from scgray.report.page.parts import Card, Chart, Facts, Headline, Line, Part, Section
from scgray.report.page.render import page_of
from scgray.report.page.tables import Column, table_of
from scgray.report.plots import runs_figure
from scgray.report.units import CHANGE, COUNT, SECONDS, Unit

_MOST_CASES = 12  # scenarios under a variation, that get a section or a panel
_ACROSS = ("evaluations", "seconds")
_CASE = ["scenario", "variation"]
_OBJECTIVE = Unit(digits=7)
_NAMES = {name: Column(name.capitalize()) for name in (*_CASE, "method")}
_MEANS = {
    "method": Column("Method"),
    "results": Column("Results", COUNT),
    "objective_mean": Column("Mean objective", _OBJECTIVE),
    "objective_std": Column("Spread", Unit(digits=2)),
    "objective_min": Column("Best", _OBJECTIVE),
    "objective_max": Column("Worst", _OBJECTIVE),
    "score_mean": Column("Score", CHANGE),
    "evaluations_mean": Column("Evaluations", Unit(digits=2)),
    "seconds_mean": Column("Time", SECONDS),
}
_RUNS = _NAMES | {
    "seed": Column("Seed"),
    "status": Column("Status"),
    "objective": Column("Objective", _OBJECTIVE),
    "score": Column("Score", CHANGE),
    "seconds": Column("Time", SECONDS),
    "message": Column("Message"),
}
_READING = (
    "Objectives are in each scenario's own units, and lower is better. Means are over the seeds that gave a result, "
    "the spread is their standard deviation, and a score is the excess over the lower bound."
)

Tables = Mapping[str, pd.DataFrame]


def campaign_page(summary: Mapping[str, Any], tables: Tables) -> str:
    for name in ("runs", "means", "run_curves"):
        if name not in tables:
            raise InputError(
                f"The campaign's folder lacks {name}.csv. Run it with --resume to restore the file."
            )
    return page_of(summary["campaign"], _parts(summary, tables))


def campaign_figures(tables: Tables) -> dict[str, Callable[[], Figure]]:
    curves = tables.get("run_curves", pd.DataFrame(columns=_CASE))
    cases = {", ".join(case): own for case, own in islice(curves.groupby(_CASE, sort=False), _MOST_CASES)}
    return {across: partial(runs_figure, cases, across) for across in _ACROSS if cases}


def _parts(summary: Mapping[str, Any], tables: Tables) -> Iterator[Part]:
    runs, means = tables["runs"], tables["means"]
    sizes = (counted(runs[name].nunique(), name) for name in (*_NAMES, "seed"))
    yield Headline("Campaign", " × ".join(sizes), summary["message"])
    best = means.dropna(subset="objective_mean").sort_values("objective_mean", kind="stable")
    best = best.drop_duplicates(_CASE).sort_index()
    columns = _NAMES | {"method": Column("Lowest mean"), "baseline_objective": Column("Before", _OBJECTIVE)}
    columns |= {name: _MEANS[name] for name in ("results", "objective_mean")}
    yield table_of(_as_text(best.head(_MOST_CASES)), columns)
    yield Card("Runs", COUNT(len(runs)), "", f"{SECONDS(runs['seconds'].sum())} of search in all")
    failed, limited = (runs[runs["status"] == status] for status in ("failed", "limit"))
    if len(failed):
        yield Line("Failed", f"{counted(len(failed), 'run')}, which the means leave out.", "failed", "bad")
        yield Section(
            "failed", "Failed runs", [table_of(failed, _NAMES | {n: _RUNS[n] for n in ("seed", "message")})]
        )
    if len(limited):
        yield Line("Limits", f"{counted(len(limited), 'run')} stopped at a limit.", "runs", "doubt")
    for warning in summary.get("warnings", ()):
        yield Line("Inputs", warning, tone="doubt")
    yield from _cases(means, tables["run_curves"])
    overrides = table_of(runs.drop_duplicates(list(_NAMES)), _NAMES | {"overrides": Column("Overrides")})
    every_run = table_of(_as_text(runs), _RUNS)
    yield Section(
        "runs", "Runs", [overrides._replace(folded="What each sets"), every_run._replace(folded="Every run")]
    )
    facts = [
        Facts(title, [(name, str(value)) for name, value in summary[key].items() if value is not None])
        for key, title in (("settings", "Settings"), ("versions", "Versions"))
    ]
    yield Section("settings", "How this was computed", facts)


def _cases(means: pd.DataFrame, curves: pd.DataFrame) -> Iterator[Section]:
    cases = means.groupby(_CASE, sort=False)
    for number, (case, own) in enumerate(islice(cases, _MOST_CASES), 1):
        shown = curves[(curves[_CASE] == list(case)).all(axis=1)]
        charts = [
            Chart(runs_figure({"": shown}, across), f"Each run's true objective against its {across}")
            for across in _ACROSS
            if len(shown)
        ]
        table = table_of(own.sort_values("objective_mean", kind="stable"), _MEANS)
        yield Section(f"case-{number}", ", ".join(case), [*[_READING] * (number == 1), table, *charts])
    if len(cases) > _MOST_CASES:
        others = _as_text(means[cases.ngroup() >= _MOST_CASES])
        yield Section(
            "others", f"The other {len(cases) - _MOST_CASES:,}", [table_of(others, _NAMES | _MEANS)]
        )


def _as_text(rows: pd.DataFrame) -> pd.DataFrame:
    """Scenarios differ in size, so each objective gets decimals of its own."""
    return rows.assign(**{name: rows[name].map(_OBJECTIVE.cell) for name in rows if "objective" in name})
