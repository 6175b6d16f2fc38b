from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

SCENARIOS = Path(__file__).resolve().parents[2] / "shared" / "scenarios"


@pytest.fixture(scope="session")
def scenario():
    """The path of a scenario on third-party data. Skips the test where that data is not at hand."""

    def path(name):
        if not (SCENARIOS / f"{name}.toml").exists():
            pytest.skip("needs the third-party networks in ../shared")
        return SCENARIOS / f"{name}.toml"

    return path
