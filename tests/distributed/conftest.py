import pytest

import scgray
from scgray.distributed.session import ray_session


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
