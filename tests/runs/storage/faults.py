"""Watch a command's file operations in one folder, and make a chosen one fail."""

import errno
import io
import os
from contextlib import contextmanager

import pytest

_CHANGES = ("mkdir", "rename", "replace", "unlink", "rmdir", "fsync")


@contextmanager
def watched(folder, before):
    """Calls `before(number, needs_space)` ahead of each operation. A failed fsync stands for a failed write."""
    count, is_inside = [0], False

    def wrap(name, operation):
        def call(target, *arguments, **keywords):
            nonlocal is_inside
            by_descriptor = name == "fsync" or keywords.get("dir_fd") is not None
            if not is_inside and (by_descriptor or str(target).startswith(str(folder))):
                writes = name == "open" and (arguments or [keywords.get("mode", "r")])[0][0] != "r"
                is_inside = True
                try:
                    count[0] += 1
                    before(count[0], writes or name in ("mkdir", "fsync"))
                finally:
                    is_inside = False
            return operation(target, *arguments, **keywords)

        return call

    with pytest.MonkeyPatch.context() as patch:
        for name in _CHANGES:
            patch.setattr(os, name, wrap(name, getattr(os, name)))
        patch.setattr(io, "open", wrap("open", io.open))
        yield count


def one_error(at):
    def before(number, needs_space):
        if number == at:
            raise OSError(errno.EIO, "Input/output error")

    return before


def full_disk(at):
    def before(number, needs_space):
        if number >= at and needs_space:
            raise OSError(errno.ENOSPC, "No space left on device")

    return before


def files_in(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }
