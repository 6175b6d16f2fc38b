import tempfile

import pytest
import ray
from ray.cluster_utils import Cluster

import scgray
from scgray.distributed.session import environment, loopback_only, ray_session

QUICK_TO_NOTICE = {
    "health_check_initial_delay_ms": 0,
    "health_check_period_ms": 1000,
    "health_check_failure_threshold": 3,
}


@pytest.fixture(scope="module")
def head():
    """A head with no CPUs on this machine's loopback, to which tests add nodes."""
    with (
        tempfile.TemporaryDirectory(dir="/tmp", ignore_cleanup_errors=True) as folder,
        environment({"RAY_TMPDIR": folder}),
        loopback_only(),
    ):
        settings = {"include_dashboard": False, "_system_config": QUICK_TO_NOTICE}
        cluster = Cluster(initialize_head=True, head_node_args={"num_cpus": 0, **settings})
        try:
            yield cluster
        finally:
            ray.shutdown()
            cluster.shutdown()


@pytest.fixture
def cluster(head):
    yield head
    for node in list(head.worker_nodes):
        head.remove_node(node)


@pytest.fixture(autouse=True, scope="session")
def _no_named_cluster():
    """These tests kill actors, so they must never reach a cluster that the environment names."""
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("RAY_ADDRESS", raising=False)
        yield


@pytest.fixture(scope="module")
def embedded_ray():
    """One start-up for all the tests of a file."""
    with ray_session():
        yield


@pytest.fixture(scope="session")
def town():
    return scgray.demo_city(links=200, od_pairs=400)
