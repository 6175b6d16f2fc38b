"""The sum over shards on one machine, through a mapped file.

gloo hands every vector to a socket thread and sleeps meanwhile. Where the shards fill the cores, that thread waits
its turn and each shard wakes to cold caches, which costs a fifth of a pass.
"""

import mmap
import os
import select
import shutil
import time
from contextlib import suppress
from pathlib import Path

import numpy as np

from scgray.distributed.actors import SECONDS_TO_WAIT_FOR_PEERS, PeerLost
from scgray.model.arrays import Floats

_SLOT_SIZE = 2**17  # numbers; longer vectors go in pieces
_SECONDS_AWAKE = 0.005  # shards of even size arrive within this of each other


class SharedSum:
    """A shard's `sum_shards`. Making one waits for all `count` shards that name the same new folder.

    A shard writes its slot, then a byte to the pipe of each other shard, and reads the slots once it has a byte
    from each. The system calls order the memory accesses on any processor. No shard gets more than one sum ahead
    of another, so two sets of slots take turns.
    """

    def __init__(self, folder: Path, index: int, count: int) -> None:
        folder.mkdir(exist_ok=True)
        with open(folder / "slots", "a+b") as file:
            file.truncate(2 * count * _SLOT_SIZE * 8)
            self._slots = list(np.frombuffer(mmap.mmap(file.fileno(), 0)).reshape(2, count, _SLOT_SIZE))
        self._index = index
        self._outboxes = [_open_pipe(folder / str(shard)) for shard in range(count)]
        self._inbox = self._outboxes.pop(index)
        self._arrivals = select.poll()
        self._arrivals.register(self._inbox, select.POLLIN)
        self(np.zeros(1))  # after which every shard has opened the files
        if index == 0:
            shutil.rmtree(folder)

    def __call__(self, values: Floats) -> Floats:
        """Every shard adds in the same order, and so gets the same bits."""
        flat = values.ravel()
        for start in range(0, len(flat), _SLOT_SIZE):
            piece = flat[start : start + _SLOT_SIZE]
            self._slots.reverse()
            slots = self._slots[0][:, : len(piece)]
            slots[self._index] = piece
            self._meet()
            np.add(slots[0], slots[1], out=piece)
            for slot in slots[2:]:
                piece += slot
        return flat.reshape(values.shape)

    def _meet(self) -> None:
        for outbox in self._outboxes:
            os.write(outbox, b"\0")
        missing, sleep_at = len(self._outboxes), time.perf_counter() + _SECONDS_AWAKE
        while missing:
            awake = time.perf_counter() < sleep_at
            if self._arrivals.poll(0 if awake else 1e3 * SECONDS_TO_WAIT_FOR_PEERS):
                missing -= len(os.read(self._inbox, missing))
            elif awake:
                os.sched_yield()
            else:
                raise PeerLost("Another shard does not answer.")


def _open_pipe(path: Path) -> int:
    with suppress(FileExistsError):
        os.mkfifo(path)
    return os.open(path, os.O_RDWR)  # opening one end alone would wait for the other
