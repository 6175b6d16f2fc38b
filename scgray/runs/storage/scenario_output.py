"""A scenario file for a loaded problem."""

import itertools
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

from scgray.catalogue.examples import PACKAGE_DATA
from scgray.io.tables.sources import locate, with_index_as_columns
from scgray.model.errors import InputError
from scgray.model.problem import Problem
from scgray.runs.storage.contents import csv_bytes
from scgray.runs.storage.folder import plain
from scgray.runs.storage.owner import RunFolder
from scgray.runs.storage.swap import write_whole
from scgray.scenario.draft import resolve_table
from scgray.scenario.schema import FORMAT_VERSION, LISTS, TABLES


def write_scenario(problem: Problem, path: str | os.PathLike[str], leader: Mapping[str, Any]) -> list[Path]:
    """Write the problem with a new [leader] table, and return the files written.

    Relative paths in `leader` start at the new file. The old leader's value of time and currency stay unless
    `leader` has its own.
    """
    path = locate(path, Path.cwd())
    old = problem.tables.get("leader", {})
    kept = {key: old[key] for key in ("value_of_time", "currency") if key in old}
    files = _files(problem, path, resolve_table("leader", {**kept, **leader}, path.parent))
    for name, content in reversed(files.items()):
        write_whole(path.with_name(name), content)
    return [path.with_name(name) for name in files]


def scenario_used(problem: Problem, folder: RunFolder, summary: Mapping[str, Any]) -> dict[str, bytes]:
    """For a run that chooses its links from no scenario file as it stands, one that the user can edit."""
    leader = problem.tables.get("leader", {})
    if problem.source is not None or not (problem.require_leader().every_link or "max_links" in leader):
        return {}
    home = locate(folder.home_of(summary), Path.cwd())
    with suppress(
        InputError, OSError, UnicodeError
    ):  # no file holds a Python function, or an unreadable name
        for stem in itertools.chain(["scenario"], (f"scenario-{number}" for number in itertools.count(2))):
            files = _files(problem, home / f"{stem}.toml", leader)
            if all(folder.is_free(home / name) for name in files):
                return files
    return {}


def _files(problem: Problem, path: Path, leader: Mapping[str, Any]) -> dict[str, bytes]:
    """The scenario first. DataFrames and the package's own tables go beside it, as NAME-links.csv and so on."""
    if not problem.tables:
        raise InputError(f"{problem.name} was not made by scgray.load, so its inputs are unknown.")
    beside: dict[str, bytes] = {}

    def entry(value: Any, label: str) -> Any:
        name = f"{path.stem}-{label}.csv"
        if isinstance(value, pd.DataFrame):
            beside[name] = csv_bytes(with_index_as_columns(value))
        elif isinstance(value, Path) and PACKAGE_DATA in value.parents:
            beside[name] = value.read_bytes()
        elif isinstance(value, Path):
            return _reference(value, path.parent)
        elif isinstance(value, Mapping):
            return table(value, f"{label}-")
        elif isinstance(value, list) and any(isinstance(item, Mapping) for item in value):
            return [entry(item, f"{label}{number}") for number, item in enumerate(value, 1)]
        elif value is None:
            raise InputError(f"A scenario file cannot hold the None given as {label}.")
        elif callable(value):
            raise InputError(f"A scenario file cannot hold the Python function given as {label}.")
        else:
            return plain(list(value)) if isinstance(value, list | tuple | range | np.ndarray) else value
        return name

    def table(keys: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
        return {key: entry(value, prefix + key) for key, value in keys.items()}

    parts = [tomli_w.dumps({"format_version": FORMAT_VERSION, "network": table(problem.tables["network"])})]
    for heading in (
        name for name in TABLES if name not in ("network", "leader") and problem.tables.get(name)
    ):
        given, label = problem.tables[heading], re.sub("(?<=ss)es$|s$", "", heading)
        if heading not in LISTS:
            parts.append(tomli_w.dumps({heading: table(given, f"{heading}-")}))
            continue
        for number, keys in enumerate(given, start=1):
            # A table within it, such as `columns`, needs the heading too.
            written = tomli_w.dumps({heading: table(keys, f"{label}{number}-")})
            parts.append(f"[[{heading}]]\n" + written.removeprefix(f"[{heading}]\n"))
    parts.append(tomli_w.dumps({"leader": table(leader)}))
    return {path.name: "\n".join(parts).encode(), **beside}


def _reference(target: Path, folder: Path) -> str:
    """A relative path, so that the folder can move, unless the two have only the root in common."""
    if target.parts[:2] != folder.parts[:2]:
        return target.as_posix()
    return Path(os.path.relpath(target, folder)).as_posix()
