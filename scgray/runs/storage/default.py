"""The folder that a command writes when it is given none."""

import itertools
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from scgray.model.errors import InputError
from scgray.runs.storage.folder import UNFINISHED
from scgray.runs.storage.owner import cause, remove_if_empty

_RUNS = Path("runs")


@contextmanager
def folder_for(out: Path | None, name: str, label: str, resumes: str | None = None) -> Iterator[Path]:
    """`out`, or else the first free of runs/NAME-LABEL, runs/NAME-LABEL-2 and so on.

    With `resumes`, the one in which that record was last written, if there is one.
    """
    stem = re.sub(r"[^\w.+-]+", "-", f"{name}-{label}")
    if folder := out or (resumes and _last_with(resumes, stem)):
        yield folder
        return
    is_first = not _RUNS.exists()
    folder = _reserved(stem)
    try:
        yield folder
    finally:
        remove_if_empty(folder)
        if is_first:
            remove_if_empty(_RUNS)


def _last_with(record: str, stem: str) -> Path | None:
    written = {
        (path.stat().st_mtime_ns, len(folder.name), folder.name): folder
        for folder in _RUNS.glob(f"{stem}*")
        if re.fullmatch(r"(-\d+)?", folder.name.removeprefix(stem))
        for path in (folder / record, folder / UNFINISHED / record)
        if path.is_file()
    }
    return written[max(written)] if written else None


def _reserved(stem: str) -> Path:
    """Making the folder is what takes its name, so that commands started together get one each."""
    try:
        _RUNS.mkdir(exist_ok=True)
        for number in itertools.count(1):
            folder = _RUNS / (stem if number == 1 else f"{stem}-{number}")
            with suppress(FileExistsError):
                folder.mkdir(parents=True)
                break
    except OSError as error:
        raise InputError(f"{_RUNS}: cannot hold the output folder: {cause(error)}. Give --out.") from None
    return folder
