"""The two ends of a run that has a folder: claiming it, and keeping the result in it."""

import io
from collections.abc import Collection, Iterator, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from scgray.model.errors import InputError, warn
from scgray.model.problem import Problem
from scgray.model.wording import command
from scgray.runs.exports import report_page
from scgray.runs.result import Result
from scgray.runs.signals import deferred_interrupts
from scgray.runs.storage.folder import REPORT, PathLike
from scgray.runs.storage.owner import RunFolder, cause, claim_folder
from scgray.runs.storage.swap import is_swapping

_FIGURES = {"comparison", "curve", "trials"}  # a run with such a table gets its plot as NAME.png


class NotSaved(OSError):
    """The run has its `result`, but the folder could not take it."""

    def __init__(self, message: str, result: Result) -> None:
        super().__init__(message)
        self.result = result

    def __reduce__(self) -> tuple[Any, ...]:
        return NotSaved, (str(self), self.result)


def run_folder(
    out: PathLike | None,
    problem: Problem,
    files: Collection[str],
    *,
    overwrite: bool,
    resumes: str | None = None,
    report: bool = False,
) -> AbstractContextManager[RunFolder | None]:
    """The folder, held for the whole run; None without `out`."""
    if out is None:
        return nullcontext()
    needs = [*files, *[REPORT] * report]
    return claim_folder(out, needs, overwrite=overwrite, resumes=resumes, inputs=input_files(problem))


def input_files(problem: Problem) -> list[Path]:
    return [*_paths(problem.tables), *([Path(problem.source)] if problem.source else [])]


def keep(
    result: Result,
    folder: RunFolder | None,
    *,
    report: bool = False,
    runs: Mapping[str, Result] | None = None,
    exports: Mapping[str, bytes] | None = None,
) -> Result:
    """Store the result with the `runs` that it compares, and then its report. Returns it with its folder."""
    if folder is None:
        return result
    home = folder.home_of(result.summary)
    compared = {label: run._contents for label, run in (runs or {}).items()}
    try:
        with deferred_interrupts():
            result = _with_figures(result)
            folder.store(result._contents, compared, exports or {})
    except (OSError, InputError) as error:
        raise NotSaved(_not_saved(folder.path, error), result) from error
    if home != folder.path:
        warn(f"{folder.path} keeps its earlier run, since this one did not finish. This one is in {home}.")
    if report:
        try:
            folder.export(home, REPORT, report_page(result._contents))
        except (Exception, KeyboardInterrupt) as error:
            warn(f"The run is saved in {home}, but its report could not be written: {cause(error)}.")
    return replace(result, folder=home)


def _with_figures(result: Result) -> Result:
    pictures = {}
    for kind in _FIGURES & result._tables.keys():
        try:
            result.plot(kind).savefig(picture := io.BytesIO(), format="png", dpi=150)
            pictures[f"{kind}.png"] = picture.getvalue()
        except Exception as error:  # a picture is not worth a run
            warn(f"{kind}.png could not be drawn: {cause(error)}.")
    return replace(result, _attachments=result._attachments | pictures)


def _not_saved(folder: Path, error: Exception) -> str:
    if is_swapping(folder):
        return (
            f"The result is written, but could not be moved into place in {folder}: {error}. "
            f"Once that is mended, `{command('scgray', 'report', folder)}` finishes the move."
        )
    return f"The result could not be saved in {folder}: {cause(error)}. Any earlier run there is unchanged."


def _paths(value: Any) -> Iterator[Path]:
    if isinstance(value, Path):
        yield value
    elif isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _paths(item)
