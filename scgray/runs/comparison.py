"""The record of a comparison: its tables, and its folder with a subfolder for each run."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scgray.io.tables.csv_output import read_own_csv
from scgray.methods.contest import Entry
from scgray.model.errors import SolverError, TooLarge
from scgray.runs.result import Result
from scgray.runs.storage.atomic import replacing
from scgray.runs.storage.folder import COMPARISON_FIGURE, OWN_FILES, PathLike, claim_folder, plain, write_run

_UNFINISHED = Entry("interrupted", "The comparison was interrupted before this run had a result.")


class Comparison:
    """Each run is written as soon as it is noted, and the best of them last, at the top."""

    def __init__(self, labels: Sequence[str], out: PathLike | None, overwrite: bool) -> None:
        self._entries = dict.fromkeys(labels, _UNFINISHED)
        self._results: dict[str, Result] = {}
        self._folder = None if out is None else claim_folder(out, overwrite=overwrite)
        self._earlier_runs = _listed_runs(self._folder) if self._folder else []
        for label in labels:
            if self._folder and (self._folder / label).exists():
                claim_folder(self._folder / label, overwrite=overwrite)

    @property
    def finished(self) -> int:
        return sum(entry is not _UNFINISHED for entry in self._entries.values())

    def note(self, label: str, entry: Entry, result: Result | None = None) -> None:
        self._entries[label] = entry
        if result is not None:
            self._results[label] = result = replace(result, summary=result.summary | {"method": label})
            if self._folder:
                result.save(self._folder / label, overwrite=True)

    def result(self) -> Result:
        statuses = {entry.status for entry in self._entries.values()}
        if not self._results:
            if "interrupted" in statuses:
                raise KeyboardInterrupt
            reasons = "".join(f"\n{label}: {entry.message}" for label, entry in self._entries.items())
            all_refused = all(entry.too_large for entry in self._entries.values())
            raise (TooLarge if all_refused else SolverError)(f"No method has a result.{reasons}")
        in_order = (self._results[label] for label in self._entries if label in self._results)
        best = min(in_order, key=lambda result: result.objective)
        rows = [self._row(label, entry) for label, entry in self._entries.items()]
        curves = [(label, *point) for label, entry in self._entries.items() for point in entry.curve]
        summary = best.summary | {"comparison": plain(rows)}
        if "interrupted" in statuses:
            summary |= {
                "status": "interrupted",
                "message": "Interrupted. This is the best of the runs so far.",
            }
        tables = best._tables | {
            "comparison": pd.DataFrame(rows),
            "curves": pd.DataFrame(curves, columns=["method", "seconds", "objective"]),
        }
        result = Result(summary, tables, self._folder)
        if self._folder:
            self._write(self._folder, result)
        return result

    def _row(self, label: str, entry: Entry) -> dict[str, Any]:
        summary = self._results[label].summary if label in self._results else {}
        seconds, iterations, score = (
            summary.get("seconds", np.nan),
            summary.get("iterations", 0),
            summary.get("score"),
        )
        return {
            "method": label,
            "status": entry.status,
            "objective": summary.get("objective", np.nan),
            "score": np.nan if score is None else score,
            "seconds": seconds,
            "iterations": iterations,
            "seconds_per_iteration": seconds / iterations if iterations else np.nan,
            "evaluations": summary.get("evaluations", 0),
            "message": entry.message.replace("; --resume goes on", ""),
        }

    def _write(self, folder: Path, result: Result) -> None:
        from scgray.report.plots import comparison_figure

        for run in self._earlier_runs:
            if run.name not in self._results:
                _remove_run(run)
        write_run(folder, result.summary, result._tables)
        with replacing(folder / COMPARISON_FIGURE) as path:
            comparison_figure(result._tables["curves"]).savefig(path, format="png", dpi=150)


def _listed_runs(folder: Path) -> list[Path]:
    """The subfolders of the comparison that is in the folder, if one is."""
    try:
        labels = set(read_own_csv(folder / "comparison.csv", ["method"])["method"])
    except (OSError, ValueError, KeyError):
        return []
    return [run for run in folder.iterdir() if run.name in labels and run.is_dir() and not run.is_symlink()]


def _remove_run(folder: Path) -> None:
    for name in OWN_FILES:
        (folder / name).unlink(missing_ok=True)
    with suppress(OSError):  # it stays if it holds anything else
        folder.rmdir()
