"""The lasting record of a sweep: `trials.csv`, and `sweep.json` with what must stay the same to resume."""

import json
import math
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scgray.io.tables.csv_output import read_own_csv
from scgray.model.errors import InputError
from scgray.runs.storage.checkpoint import Origin
from scgray.runs.storage.contents import csv_bytes
from scgray.runs.storage.folder import FORMAT_VERSION, SWEEP, TRIALS, check_version, json_bytes
from scgray.runs.storage.owner import RunFolder

_COLUMNS = {
    "trial": int,
    "status": str,
    "objective": float,
    "score": float,
    "follower_step": float,
    "leader_step": float,
    "leader_decay": float,
    "horizon": int,
    "iterations": int,
    "seconds": float,
    "message": str,
}
Row = dict[str, Any]  # with None for an empty cell


class SweepRecord:
    """With no folder, it stays in memory."""

    def __init__(self, folder: RunFolder | None, origin: Origin, resume: bool) -> None:
        self._folder, self.origin = folder, origin
        self.rows: list[Row] = []
        self.space: dict[str, Any] | None = None
        if resume and folder and (stored := folder.resume(SWEEP, partial(_read, origin), TRIALS)):
            self.origin, self.space, self.rows = stored

    @property
    def table(self) -> pd.DataFrame:
        rows = sorted(self.rows, key=lambda row: row["trial"])
        return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)

    @property
    def best(self) -> Row | None:
        evaluated = [row for row in self.rows if row["objective"] is not None]
        return min(evaluated, key=lambda row: (row["objective"], row["trial"]), default=None)

    def begin(self, space: dict[str, Any]) -> None:
        self.space = space
        self._write()

    def add(self, row: Row) -> None:
        self.rows.append(row)
        self._write()

    def _write(self) -> None:
        if self._folder:
            identity, start = self.origin.identity, self.origin.start
            header = {"format_version": FORMAT_VERSION, "identity": identity, "space": self.space}
            header |= {"start": start} if start.any() else {}
            self._folder.keep_progress({SWEEP: json_bytes(header), TRIALS: csv_bytes(self.table)})


def _read(origin: Origin, path: Path) -> tuple[Origin, dict[str, Any], list[Row]]:
    try:
        header = json.loads(path.read_text(encoding="utf-8-sig"))
        check_version(header, path)
        start = np.array(header["start"], float) if "start" in header else None
        origin = origin.matching(header["identity"], start, path)
        space = {part: dict(header["space"][part]) for part in ("grids", "ranges")}
        path = path.with_name(TRIALS)
        table = read_own_csv(path, ("status", "message"))[list(_COLUMNS)].astype(_COLUMNS)
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{path}: damaged or missing. Start afresh with --overwrite.") from None
    rows = [
        {name: None if isinstance(cell, float) and math.isnan(cell) else cell for name, cell in row.items()}
        for row in table.to_dict("records")
    ]
    return origin, space, rows
