"""The lasting record of a sweep: `trials.csv`, and `sweep.json` with what must stay the same to resume."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scgray.io.tables.csv_output import read_own_csv
from scgray.model.errors import InputError
from scgray.runs.storage.checkpoint import Origin
from scgray.runs.storage.contents import csv_bytes
from scgray.runs.storage.folder import FORMAT_VERSION, SWEEP, TRIAL_CURVES, TRIALS, check_version, json_bytes
from scgray.runs.storage.owner import RunFolder

_BEFORE = {"trial": int, "status": str, "objective": float, "score": float}
_AFTER = {"iterations": int, "seconds": float, "message": str}  # the settings
_FIXED = _BEFORE | _AFTER
_CURVE = ["trial", "iteration", "seconds", "estimate"]
_CURVE_POINTS = 50
Row = dict[str, Any]  # with None for an empty cell, and a dict of its `settings`


class SweepRecord:
    """With no folder, it stays in memory."""

    def __init__(self, folder: RunFolder | None, origin: Origin, resume: bool) -> None:
        self._folder, self.origin = folder, origin
        self.rows: list[Row] = []
        self.space: dict[str, Any] | None = None
        self._points: list[tuple[Any, ...]] = []
        if resume and folder and (stored := folder.resume(SWEEP, partial(_read, origin), TRIALS)):
            self.origin, self.space, self.rows, self._points = stored

    @property
    def table(self) -> pd.DataFrame:
        """A setting whose name is taken gets the column option_NAME."""
        rows = sorted(self.rows, key=lambda row: row["trial"])
        settings = pd.DataFrame([row["settings"] for row in rows]).rename(
            columns={n: f"option_{n}" for n in _FIXED}
        )
        settings = settings.astype({name: float for name, column in settings.items() if column.isna().all()})
        before, after = (pd.DataFrame(rows, columns=list(kinds)).astype(kinds) for kinds in (_BEFORE, _AFTER))
        return pd.concat([before, settings, after], axis=1)

    @property
    def curves(self) -> pd.DataFrame:
        return pd.DataFrame(self._points, columns=_CURVE)

    @property
    def best(self) -> Row | None:
        evaluated = [row for row in self.rows if row["objective"] is not None]
        return min(evaluated, key=lambda row: (row["objective"], row["trial"]), default=None)

    def begin(self, space: dict[str, Any]) -> None:
        self.space = space
        self._write()

    def add(self, row: Row, history: Sequence[Mapping[str, Any]]) -> None:
        self.rows.append(row)
        count = min(len(history), _CURVE_POINTS)
        kept = (history[index] for index in np.linspace(0, len(history) - 1, count).round().astype(int))
        self._points += [(row["trial"], at["iteration"], at["seconds"], at["objective"]) for at in kept]
        self._write()

    def _write(self) -> None:
        if self._folder:
            identity, start = self.origin.identity, self.origin.start
            header = {"format_version": FORMAT_VERSION, "identity": identity, "space": self.space}
            header |= {"start": start} if start.any() else {}
            header["settings"] = {
                row["trial"]: row["settings"] for row in self.rows
            }  # CSV would lose their types
            tables = {TRIAL_CURVES: csv_bytes(self.curves), TRIALS: csv_bytes(self.table)}
            self._folder.keep_progress({SWEEP: json_bytes(header), **tables})


def _read(origin: Origin, path: Path) -> tuple[Origin, dict[str, Any], list[Row], list[tuple[Any, ...]]]:
    try:
        header = json.loads(path.read_text(encoding="utf-8-sig"))
        check_version(header, path)
        start = np.array(header["start"], float) if "start" in header else None
        origin = origin.matching(header["identity"], start, path)
        space = {part: dict(header["space"][part]) for part in ("grids", "ranges")}
        path = path.with_name(TRIALS)
        table = read_own_csv(path, ("status", "message")).astype(_FIXED)
        rows = table.astype(object).where(table.notna(), None).to_dict("records")
        for row in rows:
            in_table = {name: row.pop(name) for name in list(row) if name not in _FIXED}
            row["settings"] = header["settings"][str(row["trial"])] if "settings" in header else in_table
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{path}: damaged or missing. Start afresh with --overwrite.") from None
    points, trials = [], table["trial"]
    with suppress(OSError, ValueError, KeyError):  # earlier releases kept none
        curves = read_own_csv(path.with_name(TRIAL_CURVES))[_CURVE]
        points = list(curves[curves["trial"].isin(trials)].itertuples(index=False, name=None))
    return origin, space, rows, points
