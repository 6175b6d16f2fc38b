"""Checkpoints on disk: one .npz file of arrays and a JSON header, with no pickle."""

import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from scgray.methods.loop import Checkpoint
from scgray.model.errors import InputError
from scgray.routes.table import RouteTable
from scgray.runs.storage.atomic import replacing
from scgray.runs.storage.folder import FORMAT_VERSION, check_version, plain

_COUNTERS = ("stage", "iterations", "evaluations", "seconds", "history", "best_objective")


def write_checkpoint(path: Path, identity: Mapping[str, Any], checkpoint: Checkpoint) -> None:
    """`identity` is whatever must be the same for the run to go on: input checksums and settings."""
    arrays = {
        f"state.{name}": value for name, value in checkpoint.state.items() if isinstance(value, np.ndarray)
    }
    header = {
        "format_version": FORMAT_VERSION,
        "identity": plain(identity),
        "state": {name: value for name, value in checkpoint.state.items() if f"state.{name}" not in arrays},
        **{name: getattr(checkpoint, name) for name in _COUNTERS},
    }
    if checkpoint.best_decision is not None:
        arrays["best_decision"] = checkpoint.best_decision
    if checkpoint.routes is not None:
        arrays |= {f"routes.{name}": value for name, value in checkpoint.routes._asdict().items()}
    text = json.dumps(header, default=lambda number: number.item())
    with replacing(path) as partial, partial.open("wb") as file:
        np.savez(file, allow_pickle=False, header=np.frombuffer(text.encode(), np.uint8), **arrays)


def read_checkpoint(path: Path, identity: Mapping[str, Any]) -> Checkpoint:
    try:
        with np.load(path, allow_pickle=False) as file:
            arrays = dict(file)
        header = json.loads(arrays["header"].tobytes())
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        raise InputError(f"{path}: damaged, or not a checkpoint. Start afresh with --overwrite.") from None
    check_version(header, path)
    check_identity(header["identity"], identity, path)

    def group(prefix: str) -> dict[str, Any]:
        return {name.removeprefix(prefix): value for name, value in arrays.items() if name.startswith(prefix)}

    return Checkpoint(
        state=header["state"] | group("state."),
        best_decision=arrays.get("best_decision"),
        routes=RouteTable(**group("routes.")) if group("routes.") else None,
        **{name: header[name] for name in _COUNTERS},
    )


def check_identity(stored: Mapping[str, Any], current: Mapping[str, Any], path: Path) -> None:
    now = plain(current)
    if changed := sorted(key for key in stored.keys() | now.keys() if stored.get(key) != now.get(key)):
        raise InputError(
            f"{path}: cannot resume, since these have changed: {', '.join(changed)}. "
            "Put them back, or start afresh with another --out or with --overwrite."
        )
