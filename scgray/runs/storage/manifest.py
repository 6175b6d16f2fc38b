"""Which files of a folder scgray wrote. No other file is ever replaced or removed."""

import hashlib
from dataclasses import asdict, dataclass, field
from pathlib import Path

import pydantic

from scgray.runs.storage.folder import FORMAT_VERSION, SUMMARY, Role, json_bytes, json_object
from scgray.runs.storage.unlisted import recognised_files

MANIFEST = ".scgray-files.json"


@dataclass(frozen=True)
class Entry:
    role: Role
    file: str  # its usual name, unless a user's file had that
    sha256: str | None = None
    text_columns: list[str] = field(default_factory=list)


Manifest = dict[str, Entry]  # by each file's usual name
_MANIFEST = pydantic.TypeAdapter(Manifest)


def manifest_bytes(manifest: Manifest) -> bytes:
    files = {
        name: {key: value for key, value in asdict(entry).items() if value}
        for name, entry in manifest.items()
    }
    return json_bytes({"format_version": FORMAT_VERSION, "files": files})


def listed(folder: Path) -> Manifest:
    """What the folder's manifest says, whatever has become of the files since."""
    try:
        manifest = _MANIFEST.validate_python(json_object(folder / MANIFEST).get("files", {}))
    except pydantic.ValidationError:
        return {}
    return {name: entry for name, entry in manifest.items() if _is_name(name) and _is_name(entry.file)}


def own_files(folder: Path) -> Manifest:
    """Those that are there, and still scgray's. A damaged table is, as long as its run stands."""
    manifest = listed(folder)
    summary = manifest.get(SUMMARY)
    stands = summary is not None and (folder / SUMMARY).is_file()

    def is_own(entry: Entry) -> bool:
        path = folder / entry.file
        if path.is_symlink() or not (path.is_dir() if entry.role == "run" else path.is_file()):
            return False
        by_name = entry.sha256 is None or (stands and entry.role != "export")
        return by_name or checksum(path.read_bytes()) == entry.sha256

    own = {name: entry for name, entry in manifest.items() if is_own(entry)}
    found = checksum((folder / SUMMARY).read_bytes()) if (folder / SUMMARY).is_file() else None
    if manifest and found in (None, summary and summary.sha256):
        return own
    # No manifest, or a release that knows of none has written here since.
    return {name: _recognised(folder, name, role) for name, role in recognised_files(folder).items()} | own


def checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _recognised(folder: Path, name: str, role: Role) -> Entry:
    changes = role in ("progress", "run")
    return Entry(role, name, None if changes else checksum((folder / name).read_bytes()))


def _is_name(name: str) -> bool:
    return name not in ("", "..") and Path(name).name == name
