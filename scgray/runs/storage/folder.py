"""The names in a run folder, and the JSON that its files share."""

import json
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np

from scgray.model.errors import InputError

FORMAT_VERSION = 1
SUMMARY = "result.json"
CHECKPOINT, SWEEP, TRIALS = "checkpoint.npz", "sweep.json", "trials.csv"
TRIAL_CURVES, TENSORBOARD, JOURNAL = "trial_curves.csv", "tensorboard", "campaign.jsonl"
REPORT, GEOJSON, GEOPACKAGE, SKIMS = "report.html", "links.geojson", "links.gpkg", "skims.csv"
COMPARISON_FIGURE, TRIALS_PLOT = "comparison.png", "trials.png"
# Where a run works, and stays if it is interrupted, while the folder still holds the run that it is to replace.
UNFINISHED = "scgray-unfinished"

# What each command is sure to write, so that it can refuse before any work to replace a user's file.
ASSIGN_FILES = (SUMMARY, "flows.csv", "history.csv", "map_links.csv", "map_nodes.csv")
SEARCH_FILES = (*ASSIGN_FILES, "decision.csv")
SOLVE_FILES = (*SEARCH_FILES, CHECKPOINT)
COMPARE_FILES = (*SEARCH_FILES, "comparison.csv", "curves.csv", COMPARISON_FIGURE)
SWEEP_FILES = (*SEARCH_FILES, SWEEP, TRIALS, TRIALS_PLOT)
CAMPAIGN_FILES = (SUMMARY, JOURNAL, "runs.csv", "means.csv", "decisions.csv", "run_curves.csv")

Role = Literal[
    "summary",
    "table",
    "attachment",  # another file that the result carries, such as a figure
    "progress",  # what a run resumes from, rewritten as it goes
    "export",  # a report or a scenario, which is the user's once they edit it
    "run",  # a subfolder with a manifest of its own
]
PathLike = str | os.PathLike[str]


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


def json_bytes(value: Any) -> bytes:
    # A file name that is not valid Unicode can end up in the text, as the scenario's name.
    return (json.dumps(plain(value), indent=2, ensure_ascii=False) + "\n").encode(errors="replace")


def json_object(path: Path) -> dict[str, Any]:
    """What the file holds, or nothing if it is absent, damaged or of another shape."""
    try:
        value = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError, ValueError, RecursionError):
        return {}
    return value if isinstance(value, dict) else {}
