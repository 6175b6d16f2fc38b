"""The lasting record of a sweep: `trials.csv`, and `sweep.json` with what must stay the same to resume."""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from scgray.io.tables.csv_output import read_own_csv, write_csv
from scgray.model.errors import InputError
from scgray.runs.storage.atomic import replacing
from scgray.runs.storage.checkpoint import check_identity
from scgray.runs.storage.folder import FORMAT_VERSION, SUMMARY, SWEEP, check_version, to_json

TRIALS = "trials.csv"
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

    def __init__(self, folder: Path | None, identity: Mapping[str, Any], resume: bool) -> None:
        self._folder, self._identity = folder, identity
        self.rows: list[Row] = []
        self.space: dict[str, Any] | None = None
        if resume and folder and (folder / SWEEP).exists():
            self._read(folder)

    @property
    def table(self) -> pd.DataFrame:
        rows = sorted(self.rows, key=lambda row: row["trial"])
        return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)

    @property
    def best(self) -> Row | None:
        priced = [row for row in self.rows if row["objective"] is not None]
        return min(priced, key=lambda row: (row["objective"], row["trial"]), default=None)

    def begin(self, space: dict[str, Any]) -> None:
        """Start a new record, in place of any run that the folder held."""
        self.space = space
        if self._folder:
            for stale in (SWEEP, SUMMARY):
                (self._folder / stale).unlink(missing_ok=True)
            self._write_trials()
            header = {"format_version": FORMAT_VERSION, "identity": self._identity, "space": space}
            with replacing(self._folder / SWEEP) as path:
                path.write_text(to_json(header) + "\n", encoding="utf-8")

    def add(self, row: Row) -> None:
        self.rows.append(row)
        self._write_trials()

    def _write_trials(self) -> None:
        if self._folder:
            with replacing(self._folder / TRIALS) as path:
                write_csv(self.table, path)

    def _read(self, folder: Path) -> None:
        path = folder / SWEEP
        try:
            header = json.loads(path.read_text(encoding="utf-8-sig"))
            check_version(header, path)
            check_identity(header["identity"], self._identity, path)
            self.space = {part: dict(header["space"][part]) for part in ("grids", "ranges")}
            path = folder / TRIALS
            table = read_own_csv(path, ("status", "message"))[list(_COLUMNS)].astype(_COLUMNS)
        except InputError:
            raise
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(f"{path}: damaged or missing. Start afresh with --overwrite.") from None
        self.rows = [
            {
                name: None if isinstance(cell, float) and math.isnan(cell) else cell
                for name, cell in row.items()
            }
            for row in table.to_dict("records")
        ]
