import subprocess
import sys

import pytest

import scgray
from tests.distributed.campaigns import assert_same_rows, write_plan
from tests.distributed.processes import wait_until
from tests.methods.own import Crashing, Failing, Shrinking

pytestmark = [pytest.mark.usefixtures("embedded_ray"), pytest.mark.filterwarnings("ignore:.*take turns")]


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    return write_plan(tmp_path_factory.mktemp("plan"))


@pytest.fixture(scope="module")
def in_process(plan):
    return scgray.campaign(plan)


def test_two_workers_share_several_problems_and_a_users_method():
    methods = [{"method": Shrinking, "start": "random"}, "silmd"]
    plan = {
        "scenarios": ["hearn-toll-3", "braess-capacity"],
        "methods": methods,
        "seeds": [0, 1],
        "max_iter": 2,
    }
    here, on_workers = (scgray.campaign(plan, workers=workers) for workers in (None, 2))
    assert here.runs["objective"].notna().all()
    assert on_workers.runs.drop(columns="seconds").equals(here.runs.drop(columns="seconds"))


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, 2])
def test_workers_give_the_rows_of_one_process(plan, in_process, tmp_path, workers):
    scgray.campaign(plan, out=tmp_path, workers=workers, report=False)
    assert_same_rows(tmp_path, in_process)


@pytest.mark.slow
@pytest.mark.parametrize("flags", [[], ["--workers", "2"]])
def test_a_killed_campaign_resumes_to_the_same_rows(plan, in_process, tmp_path, flags):
    journal = tmp_path / "campaign.jsonl"
    command = [sys.executable, "-m", "scgray", "campaign", plan, "--out", tmp_path, "--quiet", *flags]
    with subprocess.Popen(command) as running:
        try:
            wait_until(lambda: journal.exists() and journal.read_bytes().count(b"\n") > 30)
        finally:
            running.kill()
    resumed = scgray.campaign(plan, out=tmp_path, resume=True, report=False)
    assert 30 <= resumed.summary["reused"] < 120
    assert_same_rows(tmp_path, in_process)


def test_a_failure_in_a_pool_costs_only_its_run():
    runs = [{"method": Failing, "seed": seed, "max_iter": 2} for seed in (0, 1)]
    with scgray.Pool("hearn-toll-3", workers=1) as pool, pytest.warns(scgray.ScgrayWarning, match="Division"):
        failed, solved = pool.solve(runs)
    assert (failed.status, failed.objective) == ("failed", None)
    assert solved.objective == scgray.solve("hearn-toll-3", **runs[1]).objective


@pytest.mark.slow
def test_a_run_that_kills_its_workers_is_a_row_and_is_tried_again(tmp_path):
    plan = {
        "scenarios": ["hearn-toll-3"],
        "max_iter": 2,
        "methods": [{"name": "x", "method": Crashing}, Shrinking],
    }
    with pytest.warns(scgray.ScgrayWarning):
        result = scgray.campaign(plan, out=tmp_path, workers=1, report=False)
    assert list(result.runs["status"]) == ["failed", "limit"]
    assert "on the same task" in result.runs["message"][0]
    assert (tmp_path / "campaign.jsonl").read_text().count("\n") == 2


@pytest.mark.slow
@pytest.mark.parametrize("workers", [None, 1])
def test_sharded_engines_move_from_one_problem_to_the_next(town, workers):
    plan = {"scenarios": [town, "hearn-toll-3"], "methods": ["silmd"], "max_iter": 3}
    sharded = scgray.campaign(plan, workers=workers, shards=2).runs
    assert list(sharded["objective"]) == pytest.approx(
        list(scgray.campaign(plan).runs["objective"]), rel=1e-4
    )
