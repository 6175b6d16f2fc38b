"""Whole commands in processes of their own: signals, resuming, and what is left behind."""

import json
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import scgray
from tests.distributed.processes import PATIENCE, command, socket_hosts

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="inspects Linux's processes and sockets")

ENDLESS = ("--method", "silmd", "--gap", 1e-300, "--tolerance", 1e-300, "--no-report")
NEVER = ("--max-iter", 10**9)


def run_python(*arguments, folder=None):
    done = subprocess.run(
        [sys.executable, *arguments], capture_output=True, text=True, timeout=PATIENCE, cwd=folder
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def assert_valid_folder(folder):
    result = scgray.read_result(folder)
    assert result.status == "interrupted"
    priced = scgray.assign(result.summary["source"], decision=folder / "decision.csv", gap=1e-10)
    assert result.objective == pytest.approx(priced.objective, rel=1e-7)
    return result


def test_shards_stay_on_loopback_and_ctrl_c_leaves_a_valid_folder(tmp_path):
    arguments = ("solve", "demo-city", *ENDLESS, *NEVER, "--shards", 2, "--out", tmp_path)
    with command(*arguments, "--engine", "torch") as running:  # which opens gloo's sockets too
        running.wait_for((tmp_path / "checkpoint.npz").exists)
        hosts = socket_hosts(running.family())
        assert hosts
        assert all(host.is_loopback for host in hosts), hosts
        assert running.stop_with(signal.SIGINT) == 130
    assert_valid_folder(tmp_path)


def test_sigterm_ends_a_pool_with_a_valid_folder(tmp_path):
    arguments = ("solve", "hearn-toll-3", "--method", "da", "--max-evals", 10**9, "--no-report")
    with command(*arguments, "--workers", 2, "--out", tmp_path) as running:
        running.wait_for((tmp_path / "checkpoint.npz").exists)
        assert running.stop_with(signal.SIGTERM) == 130
    assert_valid_folder(tmp_path)


def test_silmd_killed_and_resumed_ends_as_an_unbroken_run(tmp_path):
    arguments = ("solve", "demo-city", *ENDLESS, "--shards", 2)
    with command(*arguments, *NEVER, "--out", tmp_path / "broken") as running:
        running.wait_for((tmp_path / "broken" / "checkpoint.npz").exists)
        assert running.stop_with(signal.SIGKILL) == -signal.SIGKILL
    with np.load(tmp_path / "broken" / "checkpoint.npz") as stored:
        limit = json.loads(stored["header"].tobytes())["iterations"] + 10
    for name, flags in (("broken", ["--resume"]), ("unbroken", [])):
        with command(*arguments, "--max-iter", limit, "--out", tmp_path / name, *flags) as running:
            assert running.finish() == 0
    resumed, unbroken = (scgray.read_result(tmp_path / name) for name in ("broken", "unbroken"))
    assert (resumed.iterations, resumed.objective) == (limit, unbroken.objective)
    assert resumed.decision.equals(unbroken.decision)
    assert resumed.history["objective"].equals(unbroken.history["objective"])


@pytest.mark.parametrize("number", [signal.SIGINT, pytest.param(signal.SIGKILL, marks=pytest.mark.slow)])
def test_an_interrupted_sweep_resumes(tmp_path, number):
    arguments = ("sweep", "hearn-toll-3", "--method", "silmd", "--max-iter", 50, "--out", tmp_path, "--json")
    table = tmp_path / "trials.csv"
    with command(*arguments, "--trials", 10_000, "--workers", 2) as running:
        running.wait_for(lambda: table.exists() and len(table.read_text().splitlines()) > 4)
        assert all(host.is_loopback for host in socket_hosts(running.family()))
        assert running.stop_with(number) == (130 if number == signal.SIGINT else -number)
    if number == signal.SIGINT:
        assert (
            json.loads(running.output)["objective"] == assert_valid_folder(tmp_path).trials["objective"].min()
        )
    before = table.read_text().splitlines()
    total = int(before[-1].split(",")[0]) + 3
    with command(*arguments, "--trials", total, "--workers", 1, "--resume") as running:
        assert running.finish() == 0
    result = scgray.read_result(tmp_path)
    assert set(before) < set(table.read_text().splitlines())
    assert list(result.trials["trial"]) == list(range(1, total + 1))
    assert result.objective == result.trials["objective"].min()


def test_the_callers_process_is_left_as_it_was():
    script = """if True:
        import os, signal, sys, psutil, scgray
        scgray.solve("hearn-toll-2", method="silmd", max_iter=2, device="cpu")
        assert not {"ray", "torch"} & sys.modules.keys()
        def state():
            handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1)]
            return dict(os.environ), handlers, os.getcwd(), psutil.Process().children()
        before = state()
        scgray.sweep("hearn-toll-2", method="silmd", max_iter=2, trials=1, workers=1)
        assert state() == before, (state()[1:], set(os.environ.items()) ^ set(before[0].items()))
    """
    assert run_python("-c", script) == ""


def test_the_sweep_example_runs(tmp_path):
    example = Path(__file__).parents[2] / "examples" / "tune_sweep.py"
    assert "scgray solve hearn-toll-3" in run_python(example, folder=tmp_path)
