"""Layouts on logical GPUs. Ray schedules them like real ones, and nothing here computes on them."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import ray
from ray.autoscaler.v2.sdk import get_cluster_status

import scgray
from scgray.distributed import layout as layouts
from scgray.distributed import nodes
from scgray.distributed.layout import Request, reserved
from scgray.distributed.nodes import Node
from scgray.engine.shard import Kernels
from scgray.methods.baselines.da import DA
from scgray.methods.exact.adjoint import Adjoint
from scgray.methods.paper.silmd import SilMD
from scgray.runs import devices
from scgray.runs.compute import Compute, on_ray
from scgray.runs.devices import Workload
from tests.distributed.processes import wait_until

CPUS = 16
# The flags, how many engines the command asks for, its method, and whether they help one run.
RUNS = {
    "solve": ({}, 1, SilMD(), False),
    "solve by iGP": ({}, 1, Adjoint(), False),
    "workers by iGP": ({"workers": 4}, 4, DA(), True),
    "workers by ILD": ({"workers": 4}, 4, DA(evaluator="ild"), True),
    "idle workers": ({"workers": 4}, 4, SilMD(), True),
    "shards": ({"shards": 2}, 1, SilMD(), False),
    "shards by iGP": ({"shards": 2}, 1, Adjoint(), False),
    "sweep": ({}, None, SilMD(), False),
    "sweep on shards": ({"shards": 2}, None, SilMD(), False),
}
# For each number of GPUs, the runs that use them: engines, and GPUs for each actor.
ON_GPUS = {
    0: {},
    1: {"solve": (1, 1), "workers by ILD": (4, 0.25)},
    4: {
        "solve": (1, 1),
        "workers by ILD": (4, 1),
        "shards": (1, 1),
        "sweep": (16, 0.25),
        "sweep on shards": (2, 1),
    },
}


@pytest.fixture
def session(cluster):
    ray.init(address=cluster.address)
    yield cluster
    ray.shutdown()


@pytest.fixture
def gpus_pay(monkeypatch):
    """Any problem is large enough, and every node's torch can use CUDA."""
    monkeypatch.setattr(devices, "LEAST_ENTRIES_PER_THREAD", 1)
    monkeypatch.setattr(layouts, "cuda_obstacles", lambda nodes: {})
    monkeypatch.setattr("scgray.distributed.session.check_versions", lambda: None)  # for speed


def held(groups, resource):
    tables = map(ray.util.placement_group_table, groups)
    return sum(bundle.get(resource, 0) for table in tables for bundle in table["bundles"].values())


@pytest.mark.parametrize("gpus", ON_GPUS)
def test_every_default_layout_fits_and_holds_only_gpus_that_it_uses(session, town, gpus_pay, gpus):
    session.add_node(num_cpus=CPUS, num_gpus=gpus)
    for name, (flags, engines, method, helping) in RUNS.items():
        workload, shards = Workload(town, [method], helping), flags.get("shards", 1)
        with on_ray(Compute(**flags), engines, workload) as layout, reserved(layout) as groups:
            count, each = ON_GPUS[gpus].get(name, (engines or CPUS // shards, 0))
            assert (len(groups), held(groups, "GPU")) == (count, count * shards * each), name
            assert layout.kernels == (Kernels("torch", "cuda") if each else Kernels()), name
            assert layout.kernels.reason, name


def test_a_small_problem_leaves_gpus_alone_unless_they_are_asked_for(session, town, gpus_pay, monkeypatch):
    monkeypatch.setattr(devices, "LEAST_ENTRIES_PER_THREAD", 10**6)
    session.add_node(num_cpus=CPUS, num_gpus=1)
    workload = Workload(town, [SilMD()])
    with on_ray(Compute(), 1, workload) as layout:
        assert layout.gpus == 0
        assert "route entries" in layout.kernels.reason
    with on_ray(Compute(device="cuda"), None, workload) as layout, reserved(layout) as groups:
        assert (len(groups), held(groups, "GPU")) == (8, 1)
    with (
        pytest.raises(scgray.InputError, match=r"2 shards with 1 CPU and 1 GPU each, .* use --device cpu"),
        on_ray(Compute(device="cuda", shards=2, wait=0), 1, workload),
    ):
        pass


def test_a_node_whose_torch_has_no_cuda_says_so_before_any_actor_starts(session, town, monkeypatch):
    session.add_node(num_cpus=2, num_gpus=1)
    if not (obstacles := nodes.cuda_obstacles(nodes.live_nodes())):
        pytest.skip("this machine has a real GPU")
    (why,) = obstacles.values()
    monkeypatch.setattr(devices, "LEAST_ENTRIES_PER_THREAD", 1)
    with on_ray(Compute(shards=2), 1, Workload(town, [SilMD()])) as layout:
        assert layout.kernels.reason == f"No GPU can be used. At 127.0.0.1, {why}."
        assert layout.gpus == 0
    with pytest.raises(scgray.InputError, match=f"At 127.0.0.1, {why}"):
        scgray.Pool(town, workers=1, device="cuda")


def test_a_node_with_a_useless_gpu_is_avoided(session, town, gpus_pay, monkeypatch):
    bad, good = (session.add_node(num_cpus=4, num_gpus=count).node_id for count in (4, 1))
    monkeypatch.setattr(
        layouts, "cuda_obstacles", lambda all: {n: "it is broken" for n in all if n.id == bad}
    )
    with (
        pytest.warns(scgray.ScgrayWarning, match="left out. At 127.0.0.1, it is broken"),
        on_ray(Compute(device="cuda"), 4) as layout,
        reserved(layout) as groups,
    ):
        assert [ray.util.placement_group_table(group)["bundles_to_node_id"][0] for group in groups] == [
            good
        ] * 4


def test_a_run_asks_for_missing_nodes_and_waits_for_them(session, gpus_pay):
    def demand():
        """As an autoscaler reads it."""
        groups = get_cluster_status(session.address).resource_demands.placement_group_demand
        return [each.bundle for group in groups for each in group.bundles_by_count for _ in range(each.count)]

    def run():
        with on_ray(Compute(threads=3, wait=60), 2) as layout, reserved(layout) as groups:
            return held(groups, "CPU")

    with (  # noqa: PT031
        pytest.warns(scgray.ScgrayWarning, match=r"0 CPUs .* Waiting up to 60 s for more nodes \(--wait\)"),
        ThreadPoolExecutor() as threads,
    ):
        running = threads.submit(run)
        wait_until(lambda: running.done() or demand() == [{"CPU": 3}] * 2)
        session.add_node(num_cpus=6)
        assert running.result() == 6


def test_waiting_in_vain_ends_with_advice_and_withdraws_the_request(session):
    began = time.monotonic()
    with (
        pytest.warns(scgray.ScgrayWarning, match="Waiting up to 1 s"),
        pytest.raises(scgray.InputError, match="raise --wait from 1 s"),
        on_ray(Compute(wait=1), 2),
    ):
        pass
    assert time.monotonic() - began >= 1
    assert {group["state"] for group in ray.util.placement_group_table().values()} == {"REMOVED"}


def test_workers_share_gpus_only_as_far_as_their_nodes_have_cpus():
    cluster = [Node("head", "", 32, 0), Node("few cpus", "", 1, 3), Node("many", "", 8, 1)]
    layout = Request(4, 1, None).on(cluster, Kernels("torch", "cuda"))
    assert (layout.gpus, layout.fits(cluster)) == (0.3333, True)
