from types import SimpleNamespace

import pytest

import scgray
from scgray.routes import memory
from scgray.routes.memory import require_memory, route_bytes
from tests.networks import random_problem

GB = 10**9


@pytest.fixture
def machine(monkeypatch, tmp_path):
    """A machine on which this process holds 1 GB, in the control group jobs/7, and a problem that wants 4 GB."""

    def make(total, available, group_limit="max"):
        (tmp_path / "jobs/7").mkdir(parents=True)
        (tmp_path / "own").write_text("0::/jobs/7\n")
        (tmp_path / "jobs/7/memory.max").write_text("max\n")
        (tmp_path / "jobs/memory.max").write_text(f"{group_limit}\n")
        monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
        monkeypatch.setattr(memory, "_OWN_CGROUPS", tmp_path / "own")
        system = SimpleNamespace(
            virtual_memory=lambda: SimpleNamespace(total=total, available=available),
            swap_memory=lambda: SimpleNamespace(total=0),
            Process=lambda: SimpleNamespace(memory_info=lambda: SimpleNamespace(rss=GB)),
        )
        monkeypatch.setattr(memory, "psutil", system)
        monkeypatch.setattr(memory, "route_bytes", lambda problem: 4 * GB)
        return random_problem(0)

    return make


def test_more_engines_can_be_too_many(machine):
    problem = machine(16 * GB, 12 * GB)
    require_memory(problem, route_sets=2)
    with pytest.raises(scgray.InputError, match=r"about 18.2 GB .* at most 16.0 GB .* fewer --workers"):
        require_memory(problem, route_sets=4, actors=4)


def test_a_limit_on_a_group_above_counts(machine):
    with pytest.raises(scgray.InputError, match=r"about 5.0 GB .* at most 3.0 GB .* --address"):
        require_memory(machine(16 * GB, 12 * GB, 3 * GB))


def test_memory_that_others_hold_is_only_a_warning(machine):
    with pytest.warns(scgray.ScgrayWarning, match=r"about 5.0 GB .* only 3.0 GB is free"):
        require_memory(machine(16 * GB, 2 * GB))


def test_the_estimate_is_near_the_measured_peak(scenario):
    """A cold solve of Austin raises the resident memory by about 120 MB."""
    assert 80e6 < route_bytes(scgray.load(scenario("austin"))) < 180e6
