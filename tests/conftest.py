from pathlib import Path

import pytest
from hypothesis import settings

from scgray.catalogue.examples import find_example
from tests.repeats import REPEATS

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

SCENARIOS = Path(__file__).resolve().parents[2] / "shared" / "scenarios"


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if REPEATS.search(item.nodeid):
            item.add_marker("repeat")


@pytest.fixture(scope="session")
def scenario():
    """A public scenario's file in ../shared, or else its name. Skips the test where its data is not at hand."""

    def find(name):
        if (SCENARIOS / f"{name}.toml").exists():
            return SCENARIOS / f"{name}.toml"
        if find_example(name).dataset.missing:
            pytest.skip("needs the third-party networks, under SCGRAY_DATA or in ../shared")
        return name

    return find
