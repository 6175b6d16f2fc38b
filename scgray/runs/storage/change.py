"""What is to change in a run folder and its subfolders, gathered for one swap."""

import itertools
import os
from collections.abc import Collection, Iterable
from dataclasses import replace
from pathlib import Path

from scgray.model.errors import warn
from scgray.runs.storage.contents import File
from scgray.runs.storage.folder import COMPARE_FILES, SWEEP_FILES
from scgray.runs.storage.manifest import MANIFEST, Entry, Manifest, checksum, manifest_bytes, own_files
from scgray.runs.storage.swap import Content, finish_swap, swap

_FIXED_NAMES = {*COMPARE_FILES, *SWEEP_FILES}  # a stale one of these would pass for the new run's


def replaceable(folder: Path, inputs: Collection[Path]) -> Manifest:
    """scgray's own files, less any that the run in hand reads, and optional tables that the user has changed."""

    def is_spared(name: str, entry: Entry) -> bool:
        path = folder / entry.file
        is_optional = entry.role == "table" and name not in _FIXED_NAMES
        return is_among(path, inputs) or (is_optional and checksum(path.read_bytes()) != entry.sha256)

    own = own_files(folder) if folder.is_dir() else {}
    return {name: entry for name, entry in own.items() if not is_spared(name, entry)}


def is_among(path: Path, others: Iterable[Path]) -> bool:
    return path.exists() and any(other.exists() and path.samefile(other) for other in others)


class Change:
    """It can remove only what a manifest lists, and gives a new file another name rather than replace any other."""

    def __init__(self, root: Path, inputs: Collection[Path] = ()) -> None:
        finish_swap(root)
        self._root, self._inputs = root, inputs
        self._manifests: dict[Path, Manifest] = {}
        self._new: dict[Path, Content] = {}
        self._old: set[Path] = set()
        self._notices: list[str] = []

    def clear(self, folder: Path, keep: Collection[str] = ()) -> None:
        manifest = self._manifest(folder)
        for name in manifest.keys() - keep:
            self._remove(folder, manifest.pop(name))

    def put(self, folder: Path, file: File) -> Path:
        name, manifest = file.entry.file, self._manifest(folder)
        if name in manifest:
            self._remove(folder, manifest.pop(name))
        path = self._free(folder / name)
        if path.name != name:
            self._notices.append(f"{folder / name} is yours and stays as it is. The run's is {path.name}.")
        manifest[name] = replace(file.entry, file=path.name)
        self._new[path] = file.content
        return path

    def give_up(self, path: Path) -> None:
        """A file that the user has asked by name to have replaced."""
        self._old.add(path)

    def subfolder(self, folder: Path, name: str) -> Path:
        self._manifest(folder)[name] = Entry("run", name)
        return folder / name

    def apply(self) -> None:
        for folder, manifest in self._manifests.items():
            if manifest:
                self._new[folder / MANIFEST] = manifest_bytes(manifest)
            elif folder.is_dir():
                self._old.add(folder / MANIFEST)
        swap(self._root, self._new, self._old)
        for notice in self._notices:
            warn(notice)

    def _manifest(self, folder: Path) -> Manifest:
        if folder not in self._manifests:
            self._manifests[folder] = replaceable(folder, self._inputs)
        return self._manifests[folder]

    def _remove(self, folder: Path, entry: Entry) -> None:
        if entry.role == "run":
            self.clear(folder / entry.file)
        else:
            self._old.add(folder / entry.file)

    def _free(self, path: Path) -> Path:
        others = (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2))
        return next(
            one
            for one in itertools.chain([path], others)
            if one not in self._new and (one in self._old or not os.path.lexists(one))
        )
