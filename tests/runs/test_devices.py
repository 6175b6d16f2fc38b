"""Where a run in the calling process computes. A GPU is only pretended: nothing here runs on one."""

import numba
import pytest
import torch

import scgray
from scgray.engine.shard import Kernels
from scgray.methods.baselines.da import DA
from scgray.methods.baselines.grid import Grid
from scgray.methods.exact.adjoint import Adjoint
from scgray.methods.paper.dolmd import DolMD
from scgray.methods.paper.silmd import SilMD
from scgray.runs import compute, devices
from scgray.runs.compute import Compute, limited_threads, local_kernels
from scgray.runs.devices import Workload, step_size
from tests.methods.variants import variant

ON_CPU, ON_CUDA = Kernels(), Kernels("torch", "cuda")


@pytest.fixture(scope="module")
def city():
    return scgray.load("demo-city")


@pytest.fixture
def with_a_gpu(monkeypatch):
    monkeypatch.setattr(compute, "has_cuda_driver", lambda: True)
    monkeypatch.setattr(compute, "cuda_obstacle", lambda: None)


def test_only_ild_is_work_for_a_gpu(city):
    assert Workload(city, [Adjoint(), DolMD()]).runs_ild
    assert Workload(city, [Grid(evaluator="ild")], helping=True).runs_ild
    assert not any(Workload(city, methods).runs_ild for methods in ([], [Adjoint()], [DA()], [Grid()]))
    assert not Workload(city, [SilMD(), DA()], helping=True).runs_ild
    without_a_potential = variant("autonomy")
    assert all(Workload(without_a_potential, methods, True).runs_ild for methods in ([], [DA()]))
    assert not Workload(without_a_potential, [SilMD()], helping=True).runs_ild


def test_a_gpu_is_taken_by_the_size_of_a_step(city, with_a_gpu, monkeypatch):
    workload, size = Workload(city, [SilMD()]), step_size(city)
    small = local_kernels(Compute(threads=1), workload)
    assert small == ON_CPU
    assert f"only {size:,} route entries" in small.reason
    assert local_kernels(Compute(device="cuda"), workload) == ON_CUDA

    monkeypatch.setattr(devices, "LEAST_ENTRIES_PER_THREAD", size // 2)
    assert local_kernels(Compute(threads=1), workload) == ON_CUDA
    assert not workload.verdict(threads=64).pays
    assert local_kernels(Compute(threads=1), Workload(city, [DA()])) == ON_CPU
    assert local_kernels(Compute(threads=1, engine="numba"), workload) == ON_CPU
    assert local_kernels(Compute(threads=1, device="cpu"), workload) == ON_CPU


def test_a_gpu_that_torch_cannot_use_is_a_reason_or_an_error(city, with_a_gpu, monkeypatch):
    monkeypatch.setattr(devices, "LEAST_ENTRIES_PER_THREAD", 1)
    monkeypatch.setattr(compute, "cuda_obstacle", lambda: "the driver is too old")
    workload = Workload(city, [SilMD()])
    kernels = local_kernels(Compute(), workload)
    assert (kernels, kernels.reason) == (ON_CPU, "No GPU can be used: the driver is too old.")
    with pytest.raises(scgray.InputError, match="no CUDA device: the driver is too old"):
        local_kernels(Compute(device="cuda"), workload)


def test_default_threads_keep_to_the_quota_and_are_given_back(monkeypatch):
    def threads():
        return numba.get_num_threads(), torch.get_num_threads()

    before = threads()
    monkeypatch.setattr(compute, "usable_cores", lambda: 1)
    with limited_threads(2):
        assert threads() == (min(2, numba.config.NUMBA_NUM_THREADS), 2)
        with limited_threads(None):
            assert threads() == (1, 1)
    assert threads() == before
