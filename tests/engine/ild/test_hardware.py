import ctypes.util
import os
import subprocess
import sys
from pathlib import Path

import llvmlite
import pytest
import torch

from scgray.engine.ild import hardware

VERSION_1 = "4:memory:/pod\n2:cpu,cpuacct:/pod\n0::/\n"


def limits(quota):
    return {"cpu,cpuacct/cpu.cfs_quota_us": f"{quota}\n", "cpu,cpuacct/cpu.cfs_period_us": "100000\n"}


@pytest.mark.parametrize(
    ("own", "files", "quota", "cores"),
    [
        ("0::/\n", {"cpu.max": "200000 100000\n"}, 2, 2),
        ("0::/\n", {"cpu.max": "max 100000\n"}, None, 64),
        ("0::/\n", {"cpu.max": "50000 100000\n"}, 0.5, 1),
        ("0::/\n", {"cpu.max": "12800000 100000\n"}, 128, 64),
        ("0::/job/step\n", {"job/cpu.max": "350000 100000\n", "job/step/cpu.max": "max 100000\n"}, 3.5, 3),
        (VERSION_1, limits(400000), 4, 4),
        (VERSION_1, limits(-1), None, 64),
        (None, {}, None, 64),
    ],
)
def test_a_quota_limits_the_cores_of_a_large_host(tmp_path, monkeypatch, own, files, quota, cores):
    for name, text in (files | ({"own": own} if own else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(hardware, "_CGROUPS", tmp_path)
    monkeypatch.setattr(hardware, "_OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(hardware, "visible_cores", lambda: 64)
    assert (hardware.cpu_quota(), hardware.usable_cores()) == (quota, cores)


@pytest.mark.skipif(
    sys.platform != "linux" or ctypes.util.find_library("cuda") is not None,
    reason="needs Linux with no driver",
)
def test_a_driver_that_is_only_on_the_library_path_is_found(tmp_path):
    def found():
        """PATH is empty, as a slim image has no compiler or linker for `find_library` to ask."""
        script = f"import runpy; print(runpy.run_path({hardware.__file__!r})['has_cuda_driver']())"
        variables = os.environ | {"LD_LIBRARY_PATH": str(tmp_path), "PATH": ""}
        return subprocess.check_output([sys.executable, "-c", script], env=variables, text=True).strip()

    assert found() == "False"
    any_library = next(Path(llvmlite.__file__).parent.glob("binding/libllvmlite*.so"))
    (tmp_path / "libcuda.so.1").symlink_to(any_library)
    assert found() == "True"


def test_each_obstacle_to_cuda_is_named(monkeypatch):
    monkeypatch.setattr(hardware, "has_cuda_driver", lambda: False)
    assert "no NVIDIA driver" in hardware.cuda_obstacle()
    monkeypatch.setattr(hardware, "has_cuda_driver", lambda: True)
    monkeypatch.setattr(torch.version, "cuda", None)
    assert "a build without CUDA" in hardware.cuda_obstacle()

    def refuse(*_, **__):
        raise RuntimeError("The driver is too old.\nMany more lines.")

    monkeypatch.setattr(torch.version, "cuda", "13.0")
    monkeypatch.setattr(torch, "ones", refuse)
    assert hardware.cuda_obstacle().endswith("cannot use CUDA (The driver is too old.)")
