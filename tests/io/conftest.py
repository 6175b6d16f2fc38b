import warnings

import pytest

from scgray import ScgrayWarning


@pytest.fixture(autouse=True)
def _no_unexpected_warnings(request):
    with warnings.catch_warnings():
        if not request.node.get_closest_marker("filterwarnings"):
            warnings.simplefilter("error", ScgrayWarning)
        # The sample town has a toll and no factor for it.
        warnings.filterwarnings("ignore", ".*the tolls on 1 link have no effect")
        warnings.simplefilter("error", RuntimeWarning)
        yield


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a file in a scratch folder, and return its path."""

    def write(name, content):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write
