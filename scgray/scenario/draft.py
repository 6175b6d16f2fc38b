"""A scenario's tables, from a TOML file and from Python, and their validation."""

import os
import re
import tomllib
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar, get_origin

import numpy as np
import pandas as pd
from pydantic import ValidationError

from scgray.io import limits
from scgray.io.findings import Findings
from scgray.io.tables.sources import locate, read_bytes, shown
from scgray.io.tables.text import decode
from scgray.model.errors import InputError
from scgray.model.wording import quoted, suggestion
from scgray.scenario.keys.types import EVERY_LINK, Keys
from scgray.scenario.keys.variation import OVERRIDES
from scgray.scenario.schema import FORMAT_VERSION, LISTS, SOURCE_KEYS, TABLES, Location, Scenario

_NAMED = {"scenario": "the network and demand files", "plan": "scenarios and methods"}
Model = TypeVar("Model", bound=Keys)
_PLAIN_WORDS = {
    "model_type": "should be a table of keys",
    "dict_type": "should be a table of keys",
    "list_type": "should be a list of tables, each headed [[{key}]]",
    "float_type": "should be a number",
    "int_type": "should be a whole number",
    "bool_type": "should be true or false",
    "string_type": "should be text in quotation marks",
}


@dataclass(frozen=True, eq=False)
class Draft:
    """A scenario that is not yet validated. Its paths are absolute."""

    name: str = ""
    tables: Mapping[str, Any] = field(default_factory=dict)
    source: str | None = None  # what gives this draft again
    file: str = ""  # for messages
    lines: Mapping[Location, int] = field(default_factory=dict)  # where the file sets each key
    published: Mapping[str, str] = field(default_factory=dict)  # key: the checksum its file should have

    def overridden(self, **overrides: Any) -> "Draft":
        """Keys replace keys, None restores a default, and a list, as of classes, replaces the list."""
        draft = self
        for name, given in overrides.items():
            if given is None:
                continue
            table, old = resolve_table(name, given, Path.cwd()), draft.tables.get(name)
            merges = False
            if isinstance(table, dict) and isinstance(old, dict):
                merges = True
                table = {key: value for key, value in old.items() if key not in given} | table
            lines = {
                at: line
                for at, line in draft.lines.items()
                if at[0] != name or (merges and not given.keys() & at[1:2])
            }
            published = {
                key: checksum
                for key, checksum in draft.published.items()
                if not (merges and key in {f"{name}.{changed}" for changed in given})
            }
            tables = {**draft.tables, name: table}
            draft = replace(draft, tables=tables, source=None, lines=lines, published=published)
        return draft

    def describe(self, at: Location, cause: str) -> str:
        line = self.lines.get(at) or self.lines.get(at[:2] if at[1:2] and "columns" in at else ())
        place = (
            f"{self.file}, line {line}: " if line else f"{self.file}: " if self.file and self.source else ""
        )
        key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in at)[1:]
        return f"{place}{key if key.isprintable() else quoted(key)} {cause}"


def read_draft(path: Path, what: str = "scenario") -> Draft:
    name = shown(path)
    data = read_bytes(path, f"the {what}", limits.SCENARIO_BYTES + 1)
    hint = ""
    if path.suffix.lower() != ".toml":
        hint = f" A {what} is a TOML file that names {_NAMED[what]}."
    if len(data) > limits.SCENARIO_BYTES:
        raise InputError(f"{name}: is too large to be a {what}.{hint}")
    text, _ = decode(data, name)
    try:
        tables = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        found = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", str(error))
        if not found:
            raise InputError(f"{name}: is not valid TOML: {error}.{hint}") from None
        hint = hint or _syntax_hint(text.split("\n")[int(found[2]) - 1])
        raise InputError(f"{name}, line {found[2]}: is not valid TOML: {found[1]}.{hint}") from None
    version = tables.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{name}: has format_version {version}, but this scgray reads up to {FORMAT_VERSION}. "
            "Upgrade scgray."
        )
    if what == "scenario":  # a plan's rows quote its paths as they are written
        tables = {key: resolve_table(key, table, path.parent) for key, table in tables.items()}
    return Draft(path.stem, tables, str(path), name, _key_lines(text))


def _syntax_hint(line: str) -> str:
    if "\\" in line:
        return " Write paths with / in place of \\."
    if stray := re.search("[\xa0“”‘’]", line):
        return f" Retype the character {stray[0]!a}, which a word processor or web page put there."
    return ""


def resolve_table(name: str, table: Any, folder: Path) -> Any:
    """A copy with absolute paths and plain numbers. What has the wrong shape is left for validation."""
    if isinstance(table, list | tuple) and name in LISTS:
        return [resolve_table(name, keys, folder) for keys in table]
    if not isinstance(table, Mapping):
        return table

    def resolve(key: str, value: Any) -> Any:
        if name == "variations" and key in OVERRIDES:
            return resolve_override(key, value, folder)
        is_word = key == "candidates" and isinstance(value, str) and value == EVERY_LINK
        if is_word and not (folder / value).is_file():
            return value
        if key in SOURCE_KEYS.get(name, ()) and isinstance(value, str | os.PathLike) and value != "":
            return locate(value, folder)
        if isinstance(value, pd.DataFrame | dict):
            return value.copy()
        return value.item() if isinstance(value, np.generic) else value

    return {key: resolve(key, value) for key, value in table.items() if value is not None}


def resolve_override(name: str, given: Any, folder: Path) -> Any:
    """A key set to None stays, since it restores the default."""
    resolved = resolve_table(name, given, folder)
    return given | resolved if isinstance(given, dict) else resolved


def _key_lines(text: str) -> dict[Location, int]:
    """The line of each key written in the usual way, which tomllib does not report."""
    lines: dict[Location, int] = {}
    table: Location = ()
    seen: Counter[Location] = Counter()
    for number, line in enumerate(text.split("\n"), start=1):
        if header := re.match(r"\s*(\[\[?)\s*([\w.-]+)", line):
            table = tuple(header[2].split("."))
            if header[1] == "[[":
                seen[table] += 1
                table = (*table, seen[table] - 1)
            lines[table] = number
        elif key := re.match(r"\s*([\w.-]+)\s*=", line):
            lines[(*table, *key[1].split("."))] = number
    return lines


def validate(
    draft: Draft, findings: Findings, choices: Mapping[tuple[str, str], Collection[str]]
) -> Scenario | None:
    """`choices` are the values open to the keys that name an entry of some table."""
    unknown = list(_unknown_choices(draft, choices))
    findings.errors.extend(unknown)
    scenario = validate_keys(draft, Scenario, TABLES, findings)
    if scenario is None or unknown:
        return None
    contradictions = [draft.describe(*found) for found in scenario.contradictions()]
    findings.errors.extend(contradictions)
    if contradictions:
        return None
    findings.warnings.extend(draft.describe(*found) for found in scenario.doubts())
    return scenario


def validate_keys(
    draft: Draft, model: type[Model], tables: Mapping[str, type[Keys]], findings: Findings
) -> Model | None:
    """`tables` are the model's own, by their headings."""
    try:
        return model.model_validate(dict(draft.tables))
    except ValidationError as failure:
        for error in failure.errors():
            findings.error(draft.describe(error["loc"], _cause(error, model, tables)))
        return None


def _unknown_choices(draft: Draft, choices: Mapping[tuple[str, str], Collection[str]]) -> Iterator[str]:
    for (name, key), known in choices.items():
        table = draft.tables.get(name)
        if isinstance(table, Mapping) and isinstance(value := table.get(key), str) and value not in known:
            *others, last = map(quoted, known)
            yield draft.describe(
                (name, key), f"should be {', '.join(others)} or {last}, not {quoted(value)}."
            )


def _cause(error: Mapping[str, Any], model: type[Keys], tables: Mapping[str, type[Keys]]) -> str:
    if error["type"] == "missing":
        return "is missing."
    if error["type"] == "extra_forbidden":
        return f"is not a known key.{_nearest_key(error['loc'], model, tables)}"
    if error["type"] == "too_short":
        return "should not be empty."
    if error["type"] == "list_type" and error["loc"][-1] not in tables:
        return "should be a list, in square brackets."
    rule = _PLAIN_WORDS.get(error["type"], "").format(key=error["loc"][0]) or re.sub(
        "^(Input|Value error,) ", "", error["msg"]
    )
    value = error["input"]
    return f"{rule}, not {quoted(value) if isinstance(value, str) else _brief(value)}."


def _brief(value: Any) -> str:
    return str(value) if isinstance(value, int | float) else f"a {type(value).__name__}"


def _nearest_key(at: Location, model: type[Keys], tables: Mapping[str, type[Keys]]) -> str:
    key = str(at[-1])
    siblings = list((tables[str(at[0])] if len(at) > 1 else model).model_fields)
    # In a scenario, a stray `capacity` is more likely to mean network.capacity_scale than a variation's.
    homes = (name for name in tables if name != "variations" or model is not Scenario)
    if home := next((name for name in homes if key in tables[name].model_fields), None):
        is_list = get_origin(model.model_fields[home].annotation) is list
        return f" It belongs under {f'[[{home}]]' if is_list else f'[{home}]'}."
    return suggestion(key, siblings) or f" The keys here are {', '.join(siblings)}."
