"""Windows, as far as it can be simulated, and forked processes."""

import json
import multiprocessing
import os
import subprocess
import sys
from datetime import timedelta

import pytest

import scgray
from scgray.catalogue.examples import PACKAGE_DATA
from scgray.model import wording
from scgray.runs.storage import swap


def test_output_in_an_ansi_code_page(tmp_path):
    def run(*words):
        ansi = os.environ | {"PYTHONIOENCODING": "cp1252"}
        command = [sys.executable, "-m", "scgray", *words]
        return subprocess.run(command, env=ansi, capture_output=True, check=True).stdout

    links = tmp_path / "Łódź.csv"
    links.write_bytes((PACKAGE_DATA / "braess/links.csv").read_bytes())
    assert b"--leader-step" in run("solve", "--help")
    assert "Łódź" in str(
        json.loads(run("check", links, PACKAGE_DATA / "braess/demand.csv", "--json").decode())
    )


def test_printed_commands_have_the_quotes_of_the_system(monkeypatch):
    words = "scgray", r"C:\my runs\a.toml", r"C:\R&D\b.csv", r"C:\Łódź\c.csv", "--gap", 1e-5
    monkeypatch.setattr(wording.sys, "platform", "win32")
    assert wording.command(*words) == r'scgray "C:\my runs\a.toml" "C:\R&D\b.csv" C:\Łódź\c.csv --gap 1e-05'
    monkeypatch.setattr(wording.sys, "platform", "linux")
    assert wording.command("scgray", "a b") == "scgray 'a b'"


@pytest.mark.parametrize("refusals", ["each once", "folders", "all"])
def test_a_refused_rename_loses_no_run(tmp_path, monkeypatch, refusals):
    seen = set()

    def refusing(operation):
        def call(source, target):
            is_first = source not in seen
            seen.add(source)
            if {"each once": is_first, "folders": os.path.isdir(source), "all": True}[refusals]:
                raise PermissionError(13, "Access is denied")
            operation(source, target)

        return call

    scgray.assign("braess-capacity", out=tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(swap, "_PAUSES", (0.0,))
        for name in ("rename", "replace"):
            patch.setattr(os, name, refusing(getattr(os, name)))
        if refusals == "all":
            with pytest.raises(OSError, match="finishes the move"):
                scgray.assign("hearn-toll-3", out=tmp_path, overwrite=True)
        else:
            scgray.assign("hearn-toll-3", out=tmp_path, overwrite=True)
    assert len(scgray.read_result(tmp_path).flows) == 18
    assert not any(path.is_dir() for path in tmp_path.iterdir())


def test_gpus_without_nccl_sum_through_gloo(monkeypatch):
    import torch
    import torch.distributed as dist

    from scgray.distributed import collective

    class Store(dist.HashStore):
        def __init__(self, group):
            super().__init__()
            self.set_timeout(timedelta(seconds=10))

        def clear(self):
            pass

    monkeypatch.setenv("GLOO_SOCKET_IFNAME", "lo")
    monkeypatch.setattr(dist, "is_nccl_available", lambda: False)
    monkeypatch.setattr(collective, "_RayStore", Store)
    assert collective.AllReduce("alone", 0, 1, "cuda")(torch.ones(2)).tolist() == [1, 1]


def solved():
    return scgray.solve("hearn-toll-3", method="silmd", max_iter=3).objective


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_solve_in_a_forked_child():
    context, here = multiprocessing.get_context("fork"), solved()
    answers = context.Queue()
    child = context.Process(target=lambda: answers.put(solved()), daemon=True)
    child.start()
    try:
        assert answers.get(timeout=120) == here
    finally:
        child.kill()
