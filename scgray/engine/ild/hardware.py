"""What this machine offers the kernels: its cores, within any quota, and whether torch can use CUDA."""

import ctypes
import os
import sys
from contextlib import suppress
from pathlib import Path

_CGROUPS, _OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
_DRIVER = "nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1"
NO_DRIVER = "there is no NVIDIA driver"


def visible_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def usable_cores() -> int:
    """More threads than the quota would use it up early in each period, and then all wait."""
    cores = visible_cores()
    return max(min(int(cpu_quota() or cores), cores), 1)


def cpu_quota() -> float | None:
    """The cores' worth of time that Linux's control groups allow this process: the least of its own and above."""
    quotas = []
    with suppress(OSError):
        for line in _OWN_CGROUPS.read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if controllers == "" or "cpu" in controllers.split(","):  # version 2 names none
                # A container may see its own group at the top, whatever the name says.
                group = Path(name.lstrip("/"))
                quotas += [_quota_of(_CGROUPS / controllers / part) for part in (group, *group.parents)]
    return min(filter(None, quotas), default=None)


def _quota_of(group: Path) -> float | None:
    for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):  # no limit reads as "max" or -1
            allowed, period = map(int, " ".join((group / file).read_text() for file in files).split())
            return allowed / period if allowed > 0 else None
    return None


def has_cuda_driver() -> bool:
    """Quick, unlike importing torch. Only loading it finds a driver that a container has on LD_LIBRARY_PATH."""
    try:
        ctypes.CDLL(_DRIVER)
    except OSError:
        return False
    return True


def cuda_obstacle() -> str | None:
    """Why torch cannot compute on a GPU here, as a clause."""
    if not has_cuda_driver():
        return NO_DRIVER
    import torch

    if torch.version.cuda is None:
        return f"torch {torch.__version__} is a build without CUDA"
    try:  # `is_available` gives no cause, and misses a GPU that this build has no kernels for
        torch.ones(1, dtype=torch.float64, device="cuda").exp().item()
    except RuntimeError as error:
        return f"torch {torch.__version__} cannot use CUDA ({str(error).strip().splitlines()[0]})"
    return None
