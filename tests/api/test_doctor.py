import json
from dataclasses import replace

import pytest
from typer.testing import CliRunner

from scgray.api.doctor import doctor
from scgray.cli.main import app
from scgray.engine.ild.numba_backend import NumbaLoading
from scgray.engine.ild.torch_backend import LoadingKernels
from scgray.runs.doctor import EngineCheck, Probe, _advice
from tests.methods.variants import variant


@pytest.mark.parametrize("name", ["trucks", "autonomy"])
def test_every_engine_is_checked_and_timed(name):
    found = doctor(variant(name), threads=1)
    (machine,) = found.machines
    assert (found.ok, found.nodes, machine.threads) == (True, [], 1)
    assert [check.engine for check in machine.checks if check.device == "cpu"] == [
        "reference",
        "numba",
        "torch",
    ]
    assert all(check.error < 1e-10 and check.seconds > 0 for check in machine.checks)
    assert bool(machine.gpus) != bool(machine.cuda_obstacle)


def test_the_command_shows_the_machine():
    shown = CliRunner().invoke(app, ["doctor", "hearn-toll-3"])
    assert shown.exit_code == 0
    for words in ("torch 2.", "Cores", "CPU quota", "GPUs", "ms per gradient", "agrees with the reference"):
        assert words in shown.stdout
    assert CliRunner().invoke(app, ["doctor", "no-such-scenario"]).exit_code == 2


def test_a_wrong_gradient_and_a_crash_are_both_reported(monkeypatch):
    def crash(*_):
        raise RuntimeError("no kernel image is available")

    jacobian = NumbaLoading.jacobian
    monkeypatch.setattr(NumbaLoading, "jacobian", lambda *arguments: 1.0001 * jacobian(*arguments))
    monkeypatch.setattr(LoadingKernels, "shares", crash)
    shown = CliRunner().invoke(app, ["doctor", "hearn-toll-3", "--json"])
    wrong, crashed, *_ = json.loads(shown.stdout)["errors"]
    assert shown.exit_code == 1
    assert "numba on cpu fails for hearn-toll-3. Its gradient is off by" in wrong
    assert "RuntimeError: no kernel image" in crashed


@pytest.mark.parametrize(
    ("entries", "gpu_seconds", "ending"),
    [
        (10, 2.0, "auto is right."),
        (10, 0.5, "use --device cuda."),
        (10**8, 0.5, "auto is right."),
        (10**8, 2.0, "use --device cpu."),
    ],
)
def test_advice_names_the_flag_where_auto_would_choose_wrongly(entries, gpu_seconds, ending):
    checks = [
        EngineCheck("", "numba", "cpu", 0.0, 1.0, None),
        EngineCheck("", "torch", "cuda:0", 0.0, gpu_seconds, None),
    ]
    assert _advice(replace(Probe.of(variant("trucks")), entries=entries), checks, 4).endswith(ending)
