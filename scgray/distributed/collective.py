"""The sum over shards: an all-reduce through torch.distributed, by gloo on CPUs and NCCL on GPUs.

Where torch has CUDA but no NCCL, as on Windows, the vectors go through the CPU and gloo.
"""

import os
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import timedelta
from typing import Any

import numpy as np
import ray
import torch
import torch.distributed as dist
from ray.experimental import internal_kv

from scgray.distributed.actors import SECONDS_TO_WAIT_FOR_PEERS, PeerLost
from scgray.model.arrays import Array

_TIMEOUT = timedelta(seconds=SECONDS_TO_WAIT_FOR_PEERS)


class _RayStore(dist.Store):
    """Shards swap addresses through Ray's own key-value store, behind its authentication.

    torch's TCPStore would open a port to everyone, and look its clients up in DNS.
    """

    def __init__(self, group: str) -> None:
        super().__init__()
        self._prefix = f"scgray/{group}/"
        self._written: list[str] = []

    def set(self, key: str, value: Any) -> None:
        self._written.append(self._prefix + key)
        internal_kv._internal_kv_put(self._prefix + key, bytes(value))

    def get(self, key: str) -> bytes:
        self.wait([key])
        return internal_kv._internal_kv_get(self._prefix + key)

    def check(self, keys: Sequence[str]) -> bool:
        return all(internal_kv._internal_kv_exists(self._prefix + key) for key in keys)

    def wait(self, keys: Sequence[str], timeout: timedelta = _TIMEOUT) -> None:
        deadline = time.monotonic() + timeout.total_seconds()
        while not self.check(keys):
            if time.monotonic() > deadline:
                raise PeerLost("Another shard never started.")
            time.sleep(0.01)

    def clear(self) -> None:
        while self._written:
            internal_kv._internal_kv_del(self._written.pop())


class AllReduce:
    """A shard's `sum_shards`. Making one waits for all `count` members of the named group."""

    def __init__(self, group: str, index: int, count: int, device: str) -> None:
        self._store = _RayStore(group)
        self._by_nccl = device == "cuda" and dist.is_nccl_available()
        self._only_peer = 1 - index if count == 2 and not self._by_nccl else None
        try:
            with _new_threads_never_preempt():
                self._group = (_nccl if self._by_nccl else _gloo)(self._store, index, count)
        except RuntimeError as error:
            raise PeerLost(f"The shards cannot reach each other: {error}") from None
        # After this every member has read the addresses.
        self(torch.zeros(1, device=device if self._by_nccl else "cpu"))
        self._store.clear()

    def __call__(self, values: Array) -> Array:
        from_numpy = isinstance(values, np.ndarray)
        tensor = (torch.from_numpy(values) if from_numpy else values).contiguous()
        device, tensor = tensor.device, tensor if self._by_nccl else tensor.cpu()
        try:
            if self._only_peer is None:
                self._group.allreduce([tensor]).wait()
            else:
                self._add_peers(tensor)
        except RuntimeError as error:
            raise PeerLost(str(error)) from None
        return tensor.numpy() if from_numpy else tensor.to(device)

    def _add_peers(self, tensor: torch.Tensor) -> None:
        """Two shards swap their vectors, which takes half the time of gloo's ring. a + b is exactly b + a."""
        theirs = torch.empty_like(tensor)
        receiving = self._group.recv([theirs], self._only_peer, 0)
        self._group.send([tensor], self._only_peer, 0).wait()
        receiving.wait()
        tensor += theirs


def _gloo(store: dist.Store, index: int, count: int) -> Any:
    """It listens on the node's Ray address. Left alone it takes the host name's, which is often loopback."""
    gloo: Any = dist.ProcessGroupGloo
    interface = os.environ.get("GLOO_SOCKET_IFNAME", "").split(",")[0]
    where = {"interface": interface} if interface else {"hostname": ray.util.get_node_ip_address()}
    options = gloo._Options()
    options._devices, options._timeout, options._threads = [gloo.create_device(**where)], _TIMEOUT, 1
    return gloo(store, index, count, options)


@contextmanager
def _new_threads_never_preempt() -> Iterator[None]:
    """Otherwise gloo's socket thread preempts the holder of a lock that it needs, and spins on it for a whole
    time slice. With every core busy, that makes an all-reduce ten times as slow.
    """
    if sys.platform != "linux" or os.sched_getscheduler(0) != os.SCHED_OTHER:
        yield
        return
    with suppress(OSError):  # some sandboxes allow no change
        os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
    try:
        yield
    finally:
        with suppress(OSError):
            os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))


def _nccl(store: dist.Store, index: int, count: int) -> Any:
    return dist.ProcessGroupNCCL(store, index, count, dist.ProcessGroupNCCL.Options())
