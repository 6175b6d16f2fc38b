"""One writer to a folder. The system frees the lock when its process dies, and the file goes with the lock."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from scgray.model.errors import InputError

LOCK = ".scgray.lock"


class FolderInUse(InputError):
    """Another run holds the lock."""


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    path = folder / LOCK
    while True:
        with path.open("ab") as file:
            if not _take(file.fileno()):
                raise FolderInUse(f"{folder} is in use by another run. Choose another --out, or let it end.")
            if not _is_at(path, file.fileno()):  # its last holder removed it as we opened it
                continue
            try:
                yield
            finally:
                if sys.platform == "win32":  # which removes no open file
                    file.close()
                with suppress(OSError):
                    path.unlink()
            return


def _take(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            os.lseek(descriptor, 0, os.SEEK_SET)
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        # Any other error is from a file system without locks, which must not keep a run from starting.
        return error.errno not in (errno.EAGAIN, errno.EACCES)
    return True


def _is_at(path: Path, descriptor: int) -> bool:
    try:
        return os.path.samestat(path.stat(), os.fstat(descriptor))
    except FileNotFoundError:
        return False
