"""scgray's files in a folder with no manifest, as the first release wrote them, known by their content."""

import re
import zipfile
from pathlib import Path
from typing import Any

from scgray.runs.storage import folder as names
from scgray.runs.storage.folder import Role, json_object

_OPENINGS = {
    "flows.csv": rb"link,from,to,flow,time",
    "history.csv": rb"iteration,(method,)?seconds,(evaluations,objective,)?relative_gap",
    "map_links.csv": rb"link,from,to,generated,congestible,",
    "map_nodes.csv": rb"node,x,y,zone,through",
    names.CHECKPOINT: rb"PK.{28}header\.npy",
    names.SWEEP: rb'\{\s*"format_version": \d+,\s*"identity"',
    names.REPORT: rb"<!doctype html>.*default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src",
    names.GEOJSON: rb'\{"type":"FeatureCollection","features":\[\{"type":"Feature",',
    names.SKIMS: rb"origin,destination,(baseline_time,)?time\n",
}
_OPTIONAL_TABLES = {  # each with the files that come with it
    rb"link,from,to,value": ["decision.csv"],
    rb"method,status,objective,score,": ["comparison.csv", "curves.csv", names.COMPARISON_FIGURE],
    rb"trial,status,objective,score,": [names.TRIALS, names.TRIALS_PLOT],
}
_ROLES: dict[str, Role] = {
    names.SUMMARY: "summary",
    names.CHECKPOINT: "progress",
    names.SWEEP: "progress",
    names.COMPARISON_FIGURE: "attachment",
    names.TRIALS_PLOT: "attachment",
    names.REPORT: "export",
    names.GEOJSON: "export",
    names.SKIMS: "export",
}


def recognised_files(folder: Path) -> dict[str, Role]:
    marked = {name for name, opening in _OPENINGS.items() if _opens_with(folder / name, opening)}
    summary = json_object(folder / names.SUMMARY)
    if not summary.keys() >= {"format_version", "scenario", "status"}:
        summary = {}
    if not (summary or marked & {"map_links.csv", names.CHECKPOINT, names.SWEEP}):
        return {}
    found = marked | (_implied(summary) if summary else _remains(folder, marked))
    if names.SWEEP in found:
        found.add(names.TRIALS)
    if "score" in summary and not zipfile.is_zipfile(folder / names.CHECKPOINT):
        found.add(names.CHECKPOINT)  # a damaged one
    files = {name: _ROLES.get(name, "table") for name in sorted(found) if _is_plain_file(folder / name)}
    labels = {row.get("method") for row in summary.get("comparison", ())}
    runs = [path for path in folder.iterdir() if path.name in labels and path.is_dir()]
    return files | {path.name: "run" for path in runs if not path.is_symlink()}


def _implied(summary: dict[str, Any]) -> set[str]:
    if summary["status"] == "failed":
        return {names.SUMMARY}
    if "comparison" in summary:
        return set(names.COMPARE_FILES)
    if "best_trial" in summary:
        return set(names.SWEEP_FILES)
    return set(names.SEARCH_FILES if "revenue" in summary else names.ASSIGN_FILES)


def _remains(folder: Path, marked: set[str]) -> set[str]:
    """Of a run whose summary is damaged or gone. Its tables are written in one go, so one vouches for all."""
    if "map_links.csv" not in marked:
        return set()
    found = {names.SUMMARY} if not json_object(folder / names.SUMMARY) else set()
    for opening, files in _OPTIONAL_TABLES.items():
        if _opens_with(folder / files[0], opening):
            found.update(files)
    return found


def _opens_with(path: Path, opening: bytes) -> bool:
    if not _is_plain_file(path):
        return False
    with path.open("rb") as file:
        return bool(re.match(opening, file.read(1024), re.DOTALL))


def _is_plain_file(path: Path) -> bool:
    return path.is_file() and not path.is_symlink()
