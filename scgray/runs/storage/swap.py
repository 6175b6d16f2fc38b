"""Change several files of a folder, all or none. The caller holds the folder's lock.

New files are written whole under `.scgray-new`, with a list of the files that go. Renaming that to
`.scgray-swap` is the one step that decides: before it the folder is untouched, and after it anyone can finish
the swap, which needs no free space.
"""

import os
import shutil
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from scgray.model.errors import InputError
from scgray.runs.storage.folder import SUMMARY, json_bytes, json_object

STAGING, DECIDED = ".scgray-new", ".scgray-swap"
_PLAN = ".plan.json"

Content = bytes | Callable[[BinaryIO], object]


def swap(folder: Path, new: Mapping[Path, Content], old: Collection[Path] = ()) -> None:
    """Put `new` in the place of `old`. Both are paths within `folder`."""
    going = [path.relative_to(folder).as_posix() for path in old if path not in new]
    with _staging(folder) as staging:
        for path, content in new.items():
            _write(staging / path.relative_to(folder), content)
        _write(staging / _PLAN, json_bytes({"remove": going}))
        _flush(staging)
        staging.rename(folder / DECIDED)
    _flush(folder)
    finish_swap(folder)


def replace_file(folder: Path, path: Path, content: Content) -> None:
    """One file needs no plan."""
    with _staging(folder) as staging:
        _write(staging / path.name, content)
        (staging / path.name).replace(path)


def write_whole(path: Path, content: Content) -> None:
    """A file in no run's folder, which is whole or as it was whenever the process dies."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        _write(partial, content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def is_swapping(folder: Path) -> bool:
    return (folder / DECIDED).is_dir() and not (folder / DECIDED).is_symlink()


def finish_swap(folder: Path) -> None:
    """Summaries go first and come last, so that a folder that shows one is whole for any program."""
    if not is_swapping(folder):
        return
    decided = folder / DECIDED
    staged = [path for path in decided.rglob("*") if path.is_file() and path.name != _PLAN]
    staged.sort(key=lambda path: (path.name == SUMMARY, -len(path.parts)))
    targets = [_within(folder, path.relative_to(decided)) for path in staged]
    going = [_within(folder, Path(name)) for name in json_object(decided / _PLAN).get("remove", [])]
    summaries = [path for path in (*targets, *going) if path.name == SUMMARY]
    for path in (*sorted(summaries, key=lambda path: len(path.parts)), *going):
        path.unlink(missing_ok=True)
    for path, target in zip(staged, targets, strict=True):
        target.parent.mkdir(parents=True, exist_ok=True)
        path.replace(target)
    for emptied in sorted({path.parent for path in going} - {folder}, reverse=True):
        with suppress(OSError):  # it stays if it holds anything else
            emptied.rmdir()
    shutil.rmtree(decided)


def clear_staging(folder: Path) -> None:
    shutil.rmtree(folder / STAGING, ignore_errors=True)


@contextmanager
def _staging(folder: Path) -> Iterator[Path]:
    finish_swap(folder)
    clear_staging(folder)
    try:
        (folder / STAGING).mkdir()
        yield folder / STAGING
    finally:
        clear_staging(folder)


def _write(path: Path, content: Content) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(content) if isinstance(content, bytes) else content(file)
        file.flush()
        os.fsync(file.fileno())


def _flush(folder: Path) -> None:
    """Keep the order of renames through a power cut, on systems that let a folder be opened."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _within(folder: Path, name: Path) -> Path:
    """A folder may come from anyone, and its plan must not reach beyond it."""
    path = folder / name
    if not path.parent.resolve().is_relative_to(folder.resolve()):
        raise InputError(f"{folder / DECIDED}: damaged: it names {name}, which is outside the folder.")
    return path
