"""The one owner of a run folder, and its one rule.

Nothing is removed until its replacement is complete, and nothing is removed that scgray did not write.
"""

import os
import shutil
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import cache, partial, reduce
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

from scgray.model.errors import InputError, warn
from scgray.runs.storage.change import Change, is_among, replaceable
from scgray.runs.storage.contents import Contents, File, exports_of, files_of
from scgray.runs.storage.folder import SUMMARY, UNFINISHED, PathLike, json_object, plain
from scgray.runs.storage.lock import locked
from scgray.runs.storage.manifest import Entry, listed, own_files
from scgray.runs.storage.swap import Content, clear_staging, finish_swap, replace_file

Stored = TypeVar("Stored")
_SAME_RUN = ("method", "objective", "seconds", "checksums")


class RunFolder:
    """A folder whose lock this process holds. Make one with `claim_folder`."""

    def __init__(self, path: Path, overwrite: bool, inputs: Collection[Path]) -> None:
        self.path, self._overwrite, self._inputs = path, overwrite, inputs
        self._unfinished = path / UNFINISHED
        self._displaces = _holds_work(path)  # whether the run in hand is to take another's place
        self._workplace = self._unfinished if self._displaces else path
        self._progress: dict[str, Path] = {}  # the newest copy of each file that this run resumes from
        self._has_warned = False

    def resume(self, record: str, read: Callable[[Path], Stored], *others: str) -> Stored | None:
        """What `read` makes of the newest `record` that it accepts, which `others` go with. None if there is none."""
        found, refusals = {}, []
        for place in (self._unfinished, self.path):
            if record in own_files(place):
                try:
                    found[place] = read(place / record)
                except InputError as refusal:
                    refusals.append(refusal)
        if refusals and not found:
            raise refusals[0]
        source = next(iter(found), None)
        if source is None:
            return None
        self._progress = {name: source / name for name in (record, *others)}
        self._displaces = self._displaces and self.path not in found
        spares_another = not self._overwrite and _holds_work(self._unfinished)
        in_place = source == self.path and (spares_another or not (source / SUMMARY).exists())
        self._workplace = self.path if in_place else self._unfinished
        return found[source]

    def keep_progress(self, files: Mapping[str, Content]) -> None:
        """Write what the run would resume from. If that fails, the run goes on."""
        with self._without_failing():
            paths = {name: self._workplace / name for name in files}
            if all(self._progress.get(name) == path for name, path in paths.items()):
                for name, content in files.items():
                    replace_file(self.path, paths[name], content)
                return
            change = self._change()
            change.clear(self._workplace)
            paths = {name: change.put(self._workplace, _progress(name, files[name])) for name in files}
            change.apply()
            self._progress = paths

    def add_progress(self, name: str, content: bytes) -> None:
        """Append to a file of `keep_progress`, whose reader must bear with a torn end."""
        if name in self._progress:
            with self._without_failing(), self._progress[name].open("ab") as file:
                file.write(content)

    def keep_run(self, label: str, contents: Contents, is_first: bool) -> None:
        """One run of a comparison that is still going on."""
        with self._without_failing():
            change = self._change()
            if is_first:
                change.clear(self._workplace)
            _put_run(change, self._workplace, label, contents)
            change.apply()

    def home_of(self, summary: Mapping[str, Any]) -> Path:
        """A run that was cut short does not take the place of another."""
        is_cut_short = summary.get("status") in ("interrupted", "failed")
        return self._unfinished if self._displaces and is_cut_short else self.path

    def store(self, contents: Contents, runs: Mapping[str, Contents], exports: Mapping[str, bytes]) -> None:
        """Put the result in its home, with the runs that it compares and what it resumes from."""
        home, change = self.home_of(contents.summary), self._change()
        files = [*files_of(contents), *exports_of(exports)]
        progress = self._progress.keys() - {file.entry.file for file in files}
        in_place = {name for name in progress if self._progress[name].parent == home}
        change.clear(home, keep=in_place)
        if self._overwrite or self._workplace != self.path:
            change.clear(self._unfinished, keep=in_place if home == self._unfinished else ())
        files += [_progress(name, partial(_copy, self._progress[name])) for name in progress - in_place]
        for file in files:
            *subfolders, name = file.entry.file.split("/")
            place = reduce(change.subfolder, subfolders, home)
            change.put(place, file._replace(entry=replace(file.entry, file=name)))
        for label, run in runs.items():
            _put_run(change, home, label, run)
        change.apply()

    def save(self, contents: Contents) -> None:
        """As `store`, but a run that is saved over itself keeps its checkpoint, report and subfolders."""
        stored, change = json_object(self.path / SUMMARY), self._change()
        if not stored or any(stored.get(key) != plain(contents.summary.get(key)) for key in _SAME_RUN):
            change.clear(self.path)
        for file in files_of(contents):
            change.put(self.path, file)
        change.apply()

    def export(self, home: Path, name: str, content: bytes, *, by_name: bool = False) -> Path:
        """Add a file to the run. Only if the user asked for it `by_name` may it replace one of theirs."""
        change = self._change()
        if by_name:
            change.give_up(home / name)
        path = change.put(home, exports_of({name: content})[0])
        change.apply()
        return path

    def is_free(self, path: Path) -> bool:
        """Whether the run in hand may write a file of this name."""
        own = replaceable(path.parent, self._inputs)
        return not os.path.lexists(path) or any(entry.file == path.name for entry in own.values())

    def _change(self) -> Change:
        return Change(self.path, self._inputs)

    @contextmanager
    def _without_failing(self) -> Iterator[None]:
        try:
            yield
        except (OSError, InputError) as error:
            if not self._has_warned:
                self._has_warned = True
                warn(f"The run goes on, but its progress could not be saved in {self.path}: {cause(error)}.")


@contextmanager
def claim_folder(
    path: PathLike,
    needs: Collection[str] = (),
    *,
    overwrite: bool = False,
    resumes: str | None = None,
    inputs: Collection[Path] = (),
) -> Iterator[RunFolder]:
    """Lock the folder, and make sure before any work that a run may write the files that it `needs` there.

    `resumes` names the record that lets it go on from a run in the folder. A folder made in vain is removed.
    """
    folder = Path(path)
    with ExitStack() as stack:
        try:
            if not folder.is_dir():
                folder.mkdir(parents=True, exist_ok=True)
                stack.callback(remove_if_empty, folder)
            stack.enter_context(locked(folder))
            finish_swap(folder)
            clear_staging(folder)
            _check_files(folder, needs, inputs)
            if not overwrite:
                _check_vacant(folder, needs, resumes)
            claimed = RunFolder(folder, overwrite, inputs)
        except OSError as error:
            raise InputError(f"{folder}: cannot be used as the output folder: {cause(error)}.") from None
        yield claimed


def remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def cause(error: BaseException) -> str:
    return str(getattr(error, "strerror", None) or error).rstrip(".") or type(error).__name__


def _check_files(folder: Path, needs: Collection[str], inputs: Collection[Path]) -> None:
    own_in = cache(own_files)
    for path in (folder / name for name in (*needs, f"{UNFINISHED}/{SUMMARY}")):
        home = path.parent
        if home != folder and os.path.lexists(home) and (home.is_symlink() or not home.is_dir()):
            raise InputError(f"{home} is in the way of a subfolder. Choose another --out, or move it.")
        if not os.path.lexists(path):
            continue
        if is_among(path, inputs):
            raise InputError(f"{path} is an input, and the run would write over it. Choose another --out.")
        own = own_in(home)
        if any(entry.file == path.name for entry in own.values()):
            continue
        is_edited_export = SUMMARY in own and path.name in listed(home) and path.is_file()
        if not is_edited_export:
            raise InputError(
                f"{path} was not written by scgray, and the run would write over it. "
                "Choose another --out, or move the file."
            )


def _check_vacant(folder: Path, needs: Collection[str], resumes: str | None) -> None:
    homes = dict.fromkeys([folder, folder / UNFINISHED, *((folder / name).parent for name in needs)])
    held = {home: own for home in homes if (own := own_files(home))}
    if held and not any(resumes in own for own in held.values()):
        home, own = next(iter(held.items()))
        lack = f", with no {resumes} to resume from" if resumes else ""
        raise InputError(
            f"{home} already holds a run ({SUMMARY if SUMMARY in own else min(own)}){lack}. "
            "Choose another --out, or add --overwrite."
        )


def _holds_work(folder: Path) -> bool:
    """A note that a run failed is not worth sparing."""
    own = own_files(folder)
    return bool(own) and not (
        own.keys() == {SUMMARY} and json_object(folder / SUMMARY).get("status") == "failed"
    )


def _put_run(change: Change, folder: Path, label: str, contents: Contents) -> None:
    subfolder = change.subfolder(folder, label)
    change.clear(subfolder)
    for file in files_of(contents):
        change.put(subfolder, file)


def _progress(name: str, content: Content) -> File:
    return File(Entry("progress", name), content)


def _copy(path: Path, target: BinaryIO) -> None:
    with path.open("rb") as source:
        shutil.copyfileobj(source, target)
