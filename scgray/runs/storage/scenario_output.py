"""Write a scenario file for a loaded problem."""

import os
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

from scgray.catalogue.examples import PACKAGE_DATA
from scgray.io.tables.csv_output import write_csv
from scgray.io.tables.sources import locate, with_index_as_columns
from scgray.model.errors import InputError
from scgray.model.problem import Problem
from scgray.scenario.draft import resolve_table
from scgray.scenario.schema import FORMAT_VERSION


def write_scenario(problem: Problem, path: str | os.PathLike[str], leader: Mapping[str, Any]) -> list[Path]:
    """Write the problem's network and classes with a new [leader] table, and return the files written.

    Relative paths in `leader` start at the new file. DataFrames and the package's own tables are written
    beside it, as NAME-links.csv and so on. The old leader's value of time stays unless `leader` has one.
    """
    path = locate(path, Path.cwd())
    if not problem.tables:
        raise InputError(f"{problem.name} was not made by scgray.load, so its inputs are unknown.")
    beside: dict[Path, Path | pd.DataFrame] = {}

    def entry(value: Any, label: str) -> Any:
        if isinstance(value, pd.DataFrame) or (isinstance(value, Path) and PACKAGE_DATA in value.parents):
            copy = path.with_name(f"{path.stem}-{label}.csv")
            beside[copy] = value
            return copy.name
        if callable(value):
            raise InputError(f"A scenario file cannot hold the Python function given as {label}.")
        return _reference(value, path.parent) if isinstance(value, Path) else value

    def table(keys: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
        return {key: entry(value, prefix + key) for key, value in keys.items()}

    kept = {key: value for key, value in problem.tables.get("leader", {}).items() if key == "value_of_time"}
    heading = {"format_version": FORMAT_VERSION, "network": table(problem.tables["network"])}
    parts = [tomli_w.dumps(heading)]
    for number, keys in enumerate(problem.tables.get("classes", []), start=1):
        parts.append("[[classes]]\n" + tomli_w.dumps(table(keys, f"class{number}-")))
    parts.append(tomli_w.dumps({"leader": table(resolve_table("leader", {**kept, **leader}, path.parent))}))

    path.parent.mkdir(parents=True, exist_ok=True)
    for copy, source in beside.items():
        if isinstance(source, Path):
            shutil.copyfile(source, copy)
        else:
            write_csv(with_index_as_columns(source), copy)
    path.write_text("\n".join(parts), encoding="utf-8")
    return [path, *beside]


def _reference(target: Path, folder: Path) -> str:
    """A relative path, so that the folder can move, unless the two have only the root in common."""
    if target.parts[:2] != folder.parts[:2]:
        return target.as_posix()
    return Path(os.path.relpath(target, folder)).as_posix()
