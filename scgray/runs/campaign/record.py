"""What is kept of each run of a campaign, and the journal from which it resumes."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pydantic
from typing_extensions import TypedDict

from scgray.methods.contest import Entrant, Entry
from scgray.model.errors import InputError
from scgray.model.problem import Problem
from scgray.runs.campaign.dispatch import NotRun
from scgray.runs.outputs.summary import solve_result
from scgray.runs.storage.folder import FORMAT_VERSION, JOURNAL, check_version, plain
from scgray.runs.storage.owner import RunFolder

FIGURES = ("objective", "baseline_objective", "score", "evaluations", "seconds", "iterations")
Key = tuple[str, str, str, int, str]  # scenario, variation, method, seed and `Series.inputs`


@dataclass(frozen=True, eq=False)
class Series:
    """Runs that differ only in their seed."""

    problem: Problem
    variation: str
    method: str
    overrides: str  # in words
    entrant: Entrant | None = None
    inputs: str = ""  # a checksum of all that decides their results
    refusal: str = ""  # why there is no entrant

    def key(self, seed: int) -> Key:
        return self.problem.name, self.variation, self.method, seed, self.inputs


def seeded(entrant: Entrant, seed: int) -> Entrant:
    return replace(entrant, seed=seed, after=entrant.after and seeded(entrant.after, seed))


class Record(TypedDict):
    status: str
    message: str
    is_final: bool  # else a resumed campaign runs it again
    figures: dict[str, float | None]
    curve: list[tuple[int, float, float | None]]
    decision: dict[str, list[Any]]  # by column


_LINE = pydantic.TypeAdapter(tuple[Key, Record])


def without_result(status: str, message: str, is_final: bool = False) -> Record:
    return Record(status=status, message=message, is_final=is_final, figures={}, curve=[], decision={})


def record_of(problem: Problem, entry: Entry) -> Record:
    if entry.run is None or entry.status == "interrupted":
        is_final = entry.status == "failed" and entry.error is not NotRun
        return without_result(entry.status, _for_a_plan(entry.message), is_final)
    result = solve_result(problem, *entry.run, {})
    figures = {name: result.summary[name] for name in FIGURES}
    parts = plain({"figures": figures, "curve": entry.curve, "decision": result.decision.to_dict("list")})
    return without_result(result.status, _for_a_plan(result.message), is_final=True) | parts


def _for_a_plan(message: str) -> str:
    """A plan sets limits by keys, and a run does not resume by itself."""
    return re.sub(r"--(max|time)-(iter|evals|limit)", r"\1_\2", message.replace("; --resume goes on", ""))


class Journal:
    """A line for each run, added as it ends, so that 10,000 runs cost no more each than ten."""

    def __init__(self, folder: RunFolder | None, resume: bool) -> None:
        self._folder = folder
        self.records: dict[Key, Record] = (folder.resume(JOURNAL, _read) if folder and resume else None) or {}
        if folder:
            lines = [_line({"format_version": FORMAT_VERSION}), *map(_line, self.records.items())]
            folder.keep_progress({JOURNAL: b"".join(lines)})

    def add(self, key: Key, record: Record) -> None:
        self.records[key] = record
        if self._folder and record["is_final"]:
            self._folder.add_progress(JOURNAL, _line((key, record)))


def _line(value: object) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode() + b"\n"


def _read(path: Path) -> dict[Key, Record]:
    with path.open("rb") as file:
        try:
            header = json.loads(file.readline())
        except ValueError:
            raise InputError(f"{path}: damaged. Start afresh with --overwrite.") from None
        check_version(header, path)
        return dict(_whole_lines(file))


def _whole_lines(lines: Iterator[bytes]) -> Iterator[tuple[Key, Record]]:
    """The run of a line that a kill or a full disk cut short is made again."""
    for line in lines:
        with suppress(ValueError, RecursionError):
            yield _LINE.validate_python(json.loads(line))
