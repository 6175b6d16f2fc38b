"""Change several files of a folder, all or none. The caller holds the folder's lock.

New files are written whole under `.scgray-new`, with a list of the files that go. Renaming that to
`.scgray-swap` is the one step that decides: before it the folder is untouched, and after it anyone can finish
the swap, which needs no free space. Where the system will not rename the folder, an empty file in it decides.
"""

import os
import shutil
import time
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from scgray.model.errors import InputError
from scgray.runs.storage.folder import SUMMARY, json_bytes, json_object

STAGING, DECIDED = ".scgray-new", ".scgray-swap"
_PLAN, _MARK = ".plan.json", ".decided"
_PAUSES = (0.02, 0.05, 0.1, 0.2, 0.4, 0.8, 1.5)  # seconds

Content = bytes | Callable[[BinaryIO], object]


def swap(folder: Path, new: Mapping[Path, Content], old: Collection[Path] = ()) -> None:
    """Put `new` in the place of `old`. Both are paths within `folder`."""
    going = [path.relative_to(folder).as_posix() for path in old if path not in new]
    with _staging(folder) as staging:
        for path, content in new.items():
            _write(staging / path.relative_to(folder), content)
        _write(staging / _PLAN, json_bytes({"remove": going}))
        _flush(staging)
        try:
            _patiently(staging.rename, folder / DECIDED)
        except PermissionError:
            if not any(path.name == SUMMARY for path in new):  # only a result is worth holding up later swaps
                raise
            _write(staging / _MARK, b"")
    _flush(folder)
    finish_swap(folder)


def replace_file(folder: Path, path: Path, content: Content) -> None:
    """One file needs no plan."""
    with _staging(folder) as staging:
        _write(staging / path.name, content)
        _patiently((staging / path.name).replace, path)


def write_whole(path: Path, content: Content) -> None:
    """A file in no run's folder, which is whole or as it was whenever the process dies."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        _write(partial, content)
        _patiently(partial.replace, path)
    finally:
        partial.unlink(missing_ok=True)


def is_swapping(folder: Path) -> bool:
    return _decided(folder) is not None


def finish_swap(folder: Path) -> None:
    """Summaries go first and come last, so that a folder that shows one is whole for any program."""
    if (decided := _decided(folder)) is None:
        return
    staged = [path for path in decided.rglob("*") if path.is_file() and path.name not in (_PLAN, _MARK)]
    staged.sort(key=lambda path: (path.name == SUMMARY, -len(path.parts)))
    targets = [_within(folder, path.relative_to(decided)) for path in staged]
    going = [_within(folder, Path(name)) for name in json_object(decided / _PLAN).get("remove", [])]
    summaries = [path for path in (*targets, *going) if path.name == SUMMARY]
    for path in (*sorted(summaries, key=lambda path: len(path.parts)), *going):
        _patiently(path.unlink, missing_ok=True)
    for path, target in zip(staged, targets, strict=True):
        target.parent.mkdir(parents=True, exist_ok=True)
        _patiently(path.replace, target)
    for emptied in sorted({path.parent for path in going} - {folder}, reverse=True):
        with suppress(OSError):  # it stays if it holds anything else
            emptied.rmdir()
    _patiently(shutil.rmtree, decided)


def clear_staging(folder: Path) -> None:
    if _decided(folder) != folder / STAGING:
        shutil.rmtree(folder / STAGING, ignore_errors=True)


def _decided(folder: Path) -> Path | None:
    """Where the files of a swap that is decided wait."""
    path = folder / (STAGING if (folder / STAGING / _MARK).is_file() else DECIDED)
    return path if path.is_dir() and not path.is_symlink() else None


def _patiently(operation: Callable[..., object], *arguments: Path, **options: bool) -> None:
    """Windows refuses to move or remove a file while a virus scanner or an indexer has it open."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            operation(*arguments, **options)
            return
        time.sleep(pause)
    operation(*arguments, **options)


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
