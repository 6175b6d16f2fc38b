"""The record of a comparison: its tables, and its folder with a subfolder for each run."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from scgray.methods.contest import Entry
from scgray.model.errors import SolverError
from scgray.runs.keeping import keep
from scgray.runs.result import Result
from scgray.runs.storage.folder import plain
from scgray.runs.storage.owner import RunFolder

_UNFINISHED = Entry("interrupted", "The comparison was interrupted before this run had a result.")


class Comparison:
    """Each run is written as soon as it is noted, and the best of them last, at the top."""

    def __init__(self, labels: Sequence[str], folder: RunFolder | None) -> None:
        self._entries = dict.fromkeys(labels, _UNFINISHED)
        self._results: dict[str, Result] = {}
        self._folder = folder

    def __len__(self) -> int:
        return len(self._entries)

    @property
    def finished(self) -> int:
        return sum(entry is not _UNFINISHED for entry in self._entries.values())

    def note(self, label: str, entry: Entry, result: Result | None = None) -> None:
        self._entries[label] = entry
        if result is not None:
            self._results[label] = result = replace(result, summary=result.summary | {"method": label})
            if self._folder:
                self._folder.keep_run(label, result._contents, is_first=len(self._results) == 1)

    def result(self, report: bool) -> Result:
        statuses = {entry.status for entry in self._entries.values()}
        if not self._results:
            if "interrupted" in statuses:
                raise KeyboardInterrupt
            reasons = "".join(f"\n{label}: {entry.message}" for label, entry in self._entries.items())
            errors = {entry.error or SolverError for entry in self._entries.values()}
            raise (errors.pop() if len(errors) == 1 else SolverError)(f"No method has a result.{reasons}")
        merits = {label: entry.run[1].answer.merit for label, entry in self._entries.items() if entry.run}
        best = self._results[min(merits, key=merits.__getitem__)]
        rows = [self._row(label, entry) for label, entry in self._entries.items()]
        curves = [(label, *point[1:]) for label, entry in self._entries.items() for point in entry.curve]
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
        result = replace(best, summary=summary, _tables=tables)
        return keep(result, self._folder, report=report, runs=self._results)

    def _row(self, label: str, entry: Entry) -> dict[str, Any]:
        summary = self._results[label].summary if label in self._results else {}
        seconds, iterations, score = (
            summary.get("seconds", np.nan),
            summary.get("iterations", 0),
            summary.get("score"),
        )
        return {
            "method": label,
            "status": summary.get("status", entry.status),
            "objective": summary.get("objective", np.nan),
            "score": np.nan if score is None else score,
            "seconds": seconds,
            "iterations": iterations,
            "seconds_per_iteration": seconds / iterations if iterations else np.nan,
            "evaluations": summary.get("evaluations", 0),
            "message": summary.get("message", entry.message).replace("; --resume goes on", ""),
        }
