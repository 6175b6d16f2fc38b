"""A campaign's records as its tables."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from scgray.runs.campaign.record import FIGURES, Record, Series

SERIES = ["scenario", "variation", "method"]
_RUN = [*SERIES, "seed"]
_SPREADS = {
    "objective": ("mean", "std", "min", "max"),
    "score": ("mean", "std"),
    "evaluations": ("mean", "std"),
    "seconds": ("mean", "std"),
}


def campaign_tables(runs: Sequence[tuple[Series, int, Record]]) -> dict[str, pd.DataFrame]:
    """From each run's series, seed and record, in the plan's order."""
    rows: list[tuple[Any, ...]] = []
    points: list[tuple[Any, ...]] = []
    decisions: list[dict[str, Any]] = []
    for series, seed, record in runs:
        run, decision = series.key(seed)[:4], record["decision"]
        figures = map(record["figures"].get, FIGURES)
        rows.append((*run, record["status"], *figures, record["message"], series.overrides))
        points += ((*run, *point) for point in record["curve"])
        columns = [*_RUN, *decision]
        decisions += (
            dict(zip(columns, (*run, *row), strict=True)) for row in zip(*decision.values(), strict=True)
        )
    table = pd.DataFrame(rows, columns=[*_RUN, "status", *FIGURES, "message", "overrides"])
    counts = ("evaluations", "iterations")
    table = table.astype(dict.fromkeys(FIGURES, float)).fillna(dict.fromkeys(counts, 0))
    table = table.astype(dict.fromkeys(counts, int))
    table.insert(len(table.columns) - 2, "iterations", table.pop("iterations"))  # after the message
    return {
        "runs": table,
        "means": _means(table),
        "run_curves": pd.DataFrame(points, columns=[*_RUN, "evaluations", "seconds", "objective"]),
        "decisions": pd.DataFrame(decisions, columns=None if decisions else _RUN),
    }


def _means(runs: pd.DataFrame) -> pd.DataFrame:
    """Over the seeds whose result meets any requirements. All are counted, since a mean of some may flatter."""
    has_result = runs["objective"].notna() & (runs["status"] != "infeasible")
    figures = {name: runs[name].where(has_result) for name in _SPREADS}
    runs = runs.assign(**figures, failed=runs["status"] == "failed")
    spreads = {f"{name}_{kind}": (name, kind) for name, kinds in _SPREADS.items() for kind in kinds}
    counts = {"runs": ("seed", "size"), "results": ("objective", "count"), "failed": ("failed", "sum")}
    baseline = {"baseline_objective": ("baseline_objective", "first")}
    return runs.groupby(SERIES, sort=False).agg(**counts, **baseline, **spreads).reset_index()
