"""Threads stand in for the shards: each has its own mapping and pipes, as a process would."""

import time
from concurrent.futures import ThreadPoolExecutor
from functools import reduce

import numpy as np
import pytest

from scgray.distributed import shared_memory
from scgray.distributed.actors import PeerLost
from scgray.distributed.shared_memory import SharedSum


@pytest.mark.parametrize("count", [2, 3, 5])
def test_every_shard_gets_the_same_ordered_sum_however_late_the_others_are(count, tmp_path, monkeypatch):
    monkeypatch.setattr(shared_memory, "_SLOT_SIZE", 16)
    random = np.random.default_rng(count)
    rounds = [random.normal(size=(count, 2, size)) for size in random.integers(1, 30, 60)]
    delays = random.choice([0, 0.001, 0.01], (count, len(rounds)), p=[0.7, 0.25, 0.05])

    def shard(index):
        sum_shards, sums = SharedSum(tmp_path / "group", index, count), []
        for values, delay in zip(rounds, delays[index], strict=True):
            time.sleep(delay)
            sums.append(sum_shards(values[index].copy(order="F" if index else "C")))
        return sums

    with ThreadPoolExecutor(count) as threads:
        for sums in threads.map(shard, range(count)):
            for found, values in zip(sums, rounds, strict=True):
                assert np.array_equal(found, reduce(np.add, values))
    assert not list(tmp_path.iterdir())


def test_a_shard_does_not_wait_for_ever(tmp_path, monkeypatch):
    monkeypatch.setattr(shared_memory, "SECONDS_TO_WAIT_FOR_PEERS", 0.01)
    with pytest.raises(PeerLost):
        SharedSum(tmp_path / "group", 0, 2)
