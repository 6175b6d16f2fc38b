"""The folder that a run writes: `result.json` and a CSV file for each table."""

import itertools
import json
import math
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scgray.io.tables.csv_output import read_own_csv, write_csv
from scgray.model.errors import InputError
from scgray.runs.storage.atomic import replacing

FORMAT_VERSION = 1
SUMMARY = "result.json"
CHECKPOINT = "checkpoint.npz"
REPORT, GEOJSON, SKIMS = "report.html", "links.geojson", "skims.csv"
COMPARISON_FIGURE = "comparison.png"
SWEEP, TRIALS_PLOT = "sweep.json", "trials.png"
TABLES = ("decision", "flows", "history", "map_links", "map_nodes", "trials", "comparison", "curves")
# Everything that any command leaves in a run folder. Overwriting removes these and nothing else.
OWN_FILES = (
    SUMMARY,
    CHECKPOINT,
    SWEEP,
    TRIALS_PLOT,
    REPORT,
    GEOJSON,
    SKIMS,
    COMPARISON_FIGURE,
    *(f"{name}.csv" for name in TABLES),
)
_TEXT_COLUMNS = ("link", "from", "to", "class", "node", "zone", "method", "status", "message")

PathLike = str | os.PathLike[str]


def default_folder(name: str, label: str, *, latest: bool = False) -> Path:
    """The first free of runs/NAME-LABEL, runs/NAME-LABEL-2, …; with `latest`, the last that exists."""
    stem = re.sub(r"[^\w.+-]+", "-", f"{name}-{label}")
    folders = (Path("runs", stem if number == 1 else f"{stem}-{number}") for number in itertools.count(1))
    last = None
    while (folder := next(folders)).exists():
        last = folder
    return last if latest and last else folder


def claim_folder(path: PathLike, *, overwrite: bool = False, resume: bool = False) -> Path:
    """Make sure, before any work, that a run may write here. It deletes nothing."""
    folder = Path(path)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        taken = [name for name in OWN_FILES if (folder / name).exists()]
    except OSError as error:
        raise InputError(f"{folder}: cannot be used as the output folder: {error.strerror}.") from None
    if not os.access(folder, os.W_OK):
        raise InputError(f"{folder}: the output folder is not writable.")
    if taken and not (overwrite or (resume and (CHECKPOINT in taken or SUMMARY not in taken))):
        raise InputError(
            f"{folder} already holds a run ({taken[0]}). Choose another --out, or add --overwrite."
        )
    return folder


def write_run(
    folder: Path, summary: Mapping[str, Any], tables: Mapping[str, pd.DataFrame], keep: tuple[str, ...] = ()
) -> None:
    """Replace an earlier run's files, except those to `keep`. A folder with a summary is complete."""
    (folder / SUMMARY).unlink(missing_ok=True)
    for name, table in tables.items():
        with replacing(folder / f"{name}.csv") as path:
            write_csv(table, path)
    for stale in set(OWN_FILES) - {f"{name}.csv" for name in tables} - set(keep):
        (folder / stale).unlink(missing_ok=True)
    with replacing(folder / SUMMARY) as path:
        path.write_text(to_json(summary) + "\n", encoding="utf-8")


def read_run(path: PathLike) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    folder = Path(path)
    if not (folder / SUMMARY).is_file():
        raise InputError(f"{folder}: not a run folder, since it has no {SUMMARY}.")
    try:
        summary = json.loads((folder / SUMMARY).read_text(encoding="utf-8-sig"))
    except ValueError as error:
        raise InputError(f"{folder / SUMMARY}: damaged: {error}.") from None
    check_version(summary, folder / SUMMARY)
    tables = {}
    for name in TABLES:
        if (file := folder / f"{name}.csv").exists():
            try:
                tables[name] = read_own_csv(file, _TEXT_COLUMNS)
            except ValueError as error:
                raise InputError(f"{file}: damaged: {str(error).strip()}.") from None
    return summary, tables


def check_version(header: Any, path: Path) -> None:
    version = header.get("format_version") if isinstance(header, dict) else None
    if not isinstance(version, int):
        raise InputError(f"{path}: not written by scgray, since it has no format_version.")
    if version > FORMAT_VERSION:
        raise InputError(f"{path}: format_version {version} is from a newer scgray. Upgrade to read it.")


def plain(value: Any) -> Any:
    """The value in JSON's own types; NaN and infinity become None."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value


def to_json(value: Any) -> str:
    return json.dumps(plain(value), indent=2, ensure_ascii=False)
