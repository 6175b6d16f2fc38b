"""The command on a cluster whose nodes have different addresses, against the same on the embedded Ray."""

import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
import pytest

import scgray
from scgray.catalogue.demo_city import demo_city_tables
from tests.distributed.campaigns import assert_same_rows, write_plan
from tests.distributed.namespaces import HEAD_IP, WORKER_IP, can_make_namespaces, two_hosts
from tests.distributed.processes import PATIENCE

pytestmark = [
    pytest.mark.skipif(not can_make_namespaces(), reason="needs root on Linux, with unshare and ip"),
    pytest.mark.usefixtures("embedded_ray"),
    pytest.mark.filterwarnings("ignore:.*take turns"),
]
ON_WORKERS = {"method": "da", "max_evals": 1280, "workers": 2}
ON_SHARDS = {"method": "silmd", "max_iter": 60, "horizon": 10, "tolerance": 1e-30, "shards": 2}


def write_town(folder):
    tables = demo_city_tables(links=200, od_pairs=400)
    network, leader = tables["network"], tables["leader"]
    folder.mkdir()
    for name, table in (network | leader).items():
        if isinstance(table, pd.DataFrame):
            table.to_csv(folder / f"{name}.csv", index=False)
    (folder / "town.toml").write_text(
        f'[network]\nlinks = "links.csv"\ndemand = "demand.csv"\nfirst_thru_node = {network["first_thru_node"]}\n'
        '[leader]\nkind = "toll"\ncandidates = "candidates.csv"\n'
    )
    return folder / "town.toml"


class Cluster:
    def __init__(self, folder, head, worker):
        self.head, self.worker = head, worker
        self.town = write_town(folder / "inputs")
        head.start_ray("head", HEAD_IP, self.town.parent)
        self.join()

    def join(self):
        self.worker.run("ip link set wire up")
        self.worker.start_ray("worker", WORKER_IP, self.town.parent)

    def start(self, *words):
        command = self.head.command(sys.executable, "-m", "scgray", *words, "--address", f"{HEAD_IP}:6379")
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        return subprocess.Popen(command, env=self.head.variables, **pipes)

    def start_run(self, name, out, options, *words):
        flags = [part for key, value in options.items() for part in (f"--{key.replace('_', '-')}", value)]
        return self.start(name, self.town, "--out", out, "--no-report", *flags, *words)


@pytest.fixture(scope="module")
def hosts():
    with tempfile.TemporaryDirectory(dir="/tmp") as folder, two_hosts(Path(folder)) as (head, worker):
        yield Cluster(Path(folder), head, worker)


def finish(process):
    """Its standard output and error."""
    output, errors = process.communicate(timeout=PATIENCE)
    assert process.returncode == 0, errors
    return output, errors


def assert_same_answer(folder, expected):
    found = scgray.read_result(folder)
    assert found.objective == pytest.approx(expected.objective, rel=1e-12)
    pd.testing.assert_frame_equal(found.decision, expected.decision, check_dtype=False, rtol=1e-12)
    assert list(found.history["objective"]) == pytest.approx(list(expected.history["objective"]), rel=1e-12)
    assert found.history["objective"].nunique() > 1


def embedded(hosts, options, run=scgray.solve):
    return run(hosts.town, threads=1, **options)


@pytest.mark.slow
def test_doctor_checks_both_nodes(hosts):
    found = json.loads(finish(hosts.start("doctor", hosts.town, "--json"))[0])
    assert {machine["name"] for machine in found["machines"][1:]} == {
        f"the node at {address}" for address in (HEAD_IP, WORKER_IP)
    }
    assert all(len(machine["checks"]) >= 3 for machine in found["machines"])


@pytest.mark.slow
def test_another_token_is_refused(hosts, tmp_path, monkeypatch):
    monkeypatch.setitem(hosts.head.variables, "RAY_AUTH_TOKEN", "not the cluster's")
    refused = hosts.start_run("solve", tmp_path, ON_WORKERS)
    assert "with the cluster's token" in " ".join(refused.communicate(timeout=PATIENCE)[1].split())
    assert refused.returncode == 1


def test_shards_give_the_embedded_answer(hosts, tmp_path):
    options = ON_SHARDS | {"max_iter": 5}
    finish(hosts.start_run("solve", tmp_path, options))
    assert_same_answer(tmp_path, embedded(hosts, options))


@pytest.mark.slow
def test_a_sweep_gives_the_embedded_answer(hosts, tmp_path):
    options = {"method": "silmd", "max_iter": 8, "workers": 2}
    finish(hosts.start_run("sweep", tmp_path, options, "--space", "horizon=5,10,20"))
    expected = embedded(hosts, options | {"space": {"horizon": [5, 10, 20]}}, scgray.sweep)
    assert_same_answer(tmp_path, expected)
    objectives = scgray.read_result(tmp_path).trials["objective"]
    assert sorted(objectives) == pytest.approx(sorted(expected.trials["objective"]), rel=1e-12)


def cut_in_mid_run(hosts, folder, options, more):
    """The run ends on the head alone. Then the worker joins again, and --resume goes on to `more`."""
    running = hosts.start_run("solve", folder, options)
    for line in running.stderr:
        if "iteration" in line:
            break
    hosts.worker.run("ip link set wire down")
    errors = running.stderr.read()
    assert running.wait() == 0, errors
    running.communicate()
    assert "was lost" in errors
    hosts.join()
    finish(hosts.start_run("solve", folder, options | more, "--resume"))
    assert_same_answer(folder, embedded(hosts, options | more))


def test_workers_outlive_a_cut_and_the_run_resumes(hosts, tmp_path):
    cut_in_mid_run(hosts, tmp_path, ON_WORKERS, {"max_evals": 1536})


@pytest.mark.slow
def test_shards_outlive_a_cut_and_the_run_resumes(hosts, tmp_path):
    cut_in_mid_run(hosts, tmp_path, ON_SHARDS, {"max_iter": 70})


@pytest.mark.slow
def test_a_campaign_outlives_a_cut(hosts, tmp_path):
    """No node's Ray can see the town's files."""
    plan, out = write_plan(tmp_path, hosts.town), tmp_path / "out"
    running = hosts.start("campaign", plan, "--out", out, "--no-report", "--workers", 2)
    for line in running.stderr:
        if (done := re.match(r"(\d+) of 120", line)) and int(done[1]) >= 10:
            break
    hosts.worker.run("ip link set wire down")
    errors = running.stderr.read()
    running.communicate()
    hosts.join()
    assert running.returncode == 0, errors
    assert "was lost" in errors
    assert_same_rows(out, scgray.campaign(plan, threads=1))
