"""Checkpoints on disk: one .npz file of arrays and a JSON header, with no pickle."""

import errno
import json
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pydantic

from scgray.methods.loop import Checkpoint
from scgray.methods.method import Method
from scgray.model.arrays import Floats
from scgray.model.errors import InputError
from scgray.model.problem import Problem
from scgray.routes.table import RouteTable
from scgray.runs.storage.folder import FORMAT_VERSION, check_version, plain

# In the first checkpoints of a search that had left the sample, this ended the history.
_PAST_THE_SAMPLE = {"demand": "whole"}
_COUNTERS = {
    "stage": pydantic.NonNegativeInt,
    "iterations": int,
    "evaluations": int,
    "seconds": float,
    "history": list[dict[str, Any]],
    "best_objective": float,
    "limited_starts": tuple[str, ...],
}


@dataclass(frozen=True, eq=False)
class Origin:
    """What a run began with. It resumes only from a record of the same."""

    identity: dict[str, Any]  # checksums of the inputs and of the start, and settings
    start: Floats
    starts_from_itself: bool = False  # from its own folder's decision, which it then replaces

    def matching(self, identity: Mapping[str, Any], start: Floats | None, path: Path) -> "Origin":
        """That of a record, given its identity and start, or an InputError if it is another run's."""
        origin = self
        if self.starts_from_itself and start is not None and start.shape == self.start.shape:
            origin = Origin(self.identity | {"start": identity.get("start")}, start)
        now = plain(origin.identity)
        if changed := sorted(
            key for key in identity.keys() | now.keys() if identity.get(key) != now.get(key)
        ):
            raise InputError(
                f"{path}: cannot resume, since these have changed: {', '.join(changed)}. "
                "Put them back, or start afresh with another --out or with --overwrite."
            )
        return origin


def write_checkpoint(origin: Origin, checkpoint: Checkpoint, file: BinaryIO) -> None:
    arrays = {
        f"state.{name}": value for name, value in checkpoint.state.items() if isinstance(value, np.ndarray)
    }
    scalars = {name: value for name, value in checkpoint.state.items() if f"state.{name}" not in arrays}
    arrays["start"] = origin.start
    if checkpoint.best_decision is not None:
        arrays["best_decision"] = checkpoint.best_decision
    if checkpoint.routes is not None:
        arrays |= {f"routes.{name}": value for name, value in checkpoint.routes._asdict().items()}
    header = {
        "format_version": FORMAT_VERSION,
        "identity": plain(origin.identity),
        "state": scalars,
        "arrays": list(arrays),
        "spare_links": False,
        **{name: getattr(checkpoint, name) for name in _COUNTERS},
    }
    text = json.dumps(header, default=lambda number: number.item())
    np.savez(file, allow_pickle=False, header=np.frombuffer(text.encode(), np.uint8), **arrays)


def read_checkpoint(
    origin: Origin, chain: Sequence[Method[Any]], problem: Problem, path: Path
) -> tuple[Origin, Checkpoint]:
    try:
        with zipfile.ZipFile(path) as archive:
            if archive.testzip():
                raise ValueError
        with np.load(path, allow_pickle=False) as file:
            arrays = dict(file)
        header = json.loads(arrays["header"].tobytes())
        check_version(header, path)
        # The first release kept no start. It is only a contender by now, as the folder's decision may be.
        origin = origin.matching(header["identity"], arrays.get("start", origin.start), path)
        if problem.is_elastic and header.get("spare_links", True):
            _drop_spare_links(arrays, problem)
        checkpoint = _checkpoint(header, arrays)
        state = chain[checkpoint.stage].restored(checkpoint.state)
        for decision in (state.decision, checkpoint.best_decision):
            if decision is not None and decision.shape != origin.start.shape:
                raise ValueError
    except (InputError, MemoryError):
        raise
    except OSError as error:
        if error.errno in (errno.EACCES, errno.EIO):
            raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
        raise _damaged(path) from None
    except Exception:  # zipfile, zlib and NumPy each have several ways to say so
        raise _damaged(path) from None
    return origin, checkpoint


def _checkpoint(header: Mapping[str, Any], arrays: Mapping[str, Any]) -> Checkpoint:
    def group(prefix: str) -> dict[str, Any]:
        return {name.removeprefix(prefix): value for name, value in arrays.items() if name.startswith(prefix)}

    if not arrays.keys() >= set(header.get("arrays", ())):
        raise ValueError
    header = {"limited_starts": (), **header}
    if header["history"][-1:] == [_PAST_THE_SAMPLE]:
        header = {
            **header,
            "history": header["history"][:-1],
            "state": header["state"] | {"on_sample": False},
        }
    return Checkpoint(
        state=header["state"] | group("state."),
        best_decision=arrays.get("best_decision"),
        routes=RouteTable(**group("routes.")) if group("routes.") else None,
        **{
            name: pydantic.TypeAdapter(kind).validate_python(header[name]) for name, kind in _COUNTERS.items()
        },
    )


def _drop_spare_links(arrays: dict[str, Any], problem: Problem) -> None:
    """With elastic demand, the first releases ended each period's links with one that no route used."""
    spare = [period.links.stop + turn for turn, period in enumerate(problem.every_period)]
    is_real = np.ones((len(problem.classes), spare[-1] + 1), bool)
    is_real[:, spare] = False
    if (links := arrays.get("routes.links")) is not None:
        arrays["routes.links"] = (np.cumsum(is_real) - 1).astype(links.dtype)[links]
    if (direction := arrays.get("state.stiff_direction")) is not None:
        arrays["state.stiff_direction"] = direction[is_real].reshape(len(is_real), -1)


def _damaged(path: Path) -> InputError:
    return InputError(f"{path}: damaged, or not a checkpoint. Start afresh with --overwrite.")
