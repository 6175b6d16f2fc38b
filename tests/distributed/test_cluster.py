"""A cluster of several nodes, all on this machine's loopback."""

import os
import shutil
import socket
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
import ray

import scgray
from scgray.distributed import layout, shards
from scgray.engine.follower import solve_equilibrium
from scgray.model.costs import base_controls
from scgray.runs.compute import Compute, open_engines
from tests.distributed.processes import is_running, wait_until
from tests.networks import flow_on_the_shards


def test_a_pool_outlives_a_node_and_needs_no_input_files(cluster, tmp_path):
    nodes = [cluster.add_node(num_cpus=1) for _ in range(2)]
    shutil.copytree(Path(__file__).parents[1] / "samples" / "inputs" / "town", tmp_path / "town")
    problem = scgray.load(tmp_path / "town" / "town.toml")
    shutil.rmtree(tmp_path / "town")

    def task(engine, item):
        here = ray.get_runtime_context().get_node_id()
        while here == doomed:  # its task is in flight when the node goes
            (tmp_path / "busy").touch()
            time.sleep(0.05)
        return item, here

    def poll():
        if (tmp_path / "busy").exists() and nodes[0] in cluster.worker_nodes:
            cluster.remove_node(nodes[0], allow_graceful=False)

    doomed = nodes[0].node_id
    with scgray.Pool(problem, workers=2, address=cluster.address) as pool:
        before = pool.objectives([pool.bounds[0]])
        with pytest.warns(scgray.ScgrayWarning, match="A worker was lost"):
            answers = pool._workers.map(task, range(6), poll)
        assert answers == [(item, nodes[1].node_id) for item in range(6)]
        assert pool.objectives([pool.bounds[0]] * 3) == pytest.approx(before[0])
    assert not ray.is_initialized()


def test_shards_outlive_a_node_with_no_room_to_spare(cluster, town, monkeypatch):
    monkeypatch.setattr(shards, "SECONDS_TO_RESERVE", 1.0)
    monkeypatch.delenv("GLOO_SOCKET_IFNAME")  # so that the shards use their nodes' addresses
    nodes = [cluster.add_node(num_cpus=1) for _ in range(2)]
    with open_engines(town, Compute(shards=2, address=cluster.address)) as (engine, _):
        hosts = [
            ray.get(actor.__ray_call__.remote(lambda _: ray.get_runtime_context().get_node_id()))
            for actor in engine.shards.actors
        ]
        assert set(hosts) == {node.node_id for node in nodes}
        solve_equilibrium(engine, base_controls(town), 1e-6)
        before = flow_on_the_shards(engine)
        victim = engine.shards.actors[hosts.index(nodes[0].node_id)]
        process = psutil.Process(ray.get(victim.__ray_call__.remote(lambda _: os.getpid())))
        cluster.remove_node(nodes[0], allow_graceful=False)
        wait_until(lambda: not is_running(process))
        with pytest.warns(scgray.ScgrayWarning) as caught:
            assert np.array_equal(flow_on_the_shards(engine), before)
        assert any("shares one with other work" in str(note.message) for note in caught)


def test_requests_are_fitted_to_the_callers_own_session(cluster, town, monkeypatch):
    monkeypatch.setattr("scgray.runs.compute._SECONDS_TO_WAIT", 0.0)
    cluster.add_node(num_cpus=4, num_gpus=2)
    ray.init(address=cluster.address)
    try:
        for request, message in [
            ({"workers": 5, "device": "cpu"}, "5 workers × 1 shard with 1 CPU each, .* 4 CPUs and 2 GPUs"),
            ({"workers": 1, "threads": 6}, "at most 4 CPUs on a node"),
        ]:
            with pytest.raises(scgray.InputError, match=message):
                scgray.Pool(town, **request)
        with scgray.Pool(town, workers=1, threads=3, device="cpu"), monkeypatch.context() as patch:
            patch.setattr(layout, "SECONDS_TO_RESERVE", 0.5)
            with pytest.raises(scgray.SolverError, match="other work holds"):
                scgray.Pool(town, workers=2, device="cpu")
        assert ray.is_initialized()
        with scgray.Pool(town, workers=1, device="cpu") as pool:
            ray.shutdown()
            with pytest.raises(scgray.SolverError, match="was shut down"):
                pool.objectives([pool.bounds[0]])
        assert not ray.is_initialized()
    finally:
        ray.shutdown()


def test_another_release_on_a_node_is_named(cluster, town, tmp_path, monkeypatch):
    (tmp_path / "scgray-0.0.1.dist-info").mkdir()
    (tmp_path / "scgray-0.0.1.dist-info" / "METADATA").write_text("Name: scgray\nVersion: 0.0.1\n")
    with monkeypatch.context() as patch:
        patch.setenv("PYTHONPATH", str(tmp_path))
        cluster.add_node(num_cpus=1)
    monkeypatch.setenv("RAY_ADDRESS", cluster.address)
    with pytest.raises(scgray.SolverError, match=r"Version mismatch: .* has scgray 0\.0\.1"):
        scgray.Pool(town, workers=1)
    assert not ray.is_initialized()


def test_another_version_of_ray_is_named(cluster, town, monkeypatch):
    monkeypatch.setattr(ray, "__version__", "2.0.0")
    with pytest.raises(scgray.SolverError, match=r"(?s)Version mismatch.*Ray: 2\.0\.0"):
        scgray.Pool(town, workers=1, address=cluster.address)


def test_an_address_with_no_cluster_is_bad_input(town):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(scgray.InputError, match="No Ray cluster answers"):
            scgray.Pool(town, workers=1, address=f"127.0.0.1:{unused.getsockname()[1]}")
    with pytest.raises(scgray.InputError, match="HOST:PORT"):
        scgray.Pool(town, workers=1, address="no port")
