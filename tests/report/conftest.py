import shutil
import sys

import pandas as pd
import pytest

import scgray
from tests.report.browser import chromium
from tests.report.town import solve_town


@pytest.fixture(scope="session")
def town(tmp_path_factory):
    return solve_town(tmp_path_factory.mktemp("town"))


@pytest.fixture(scope="session")
def city():
    return scgray.solve(scgray.demo_city(links=400, od_pairs=400), method="silmd", max_iter=5)


@pytest.fixture(scope="session")
def studied(city):
    """The city's run, with the tables of a comparison and of a sweep."""
    outcome = {
        "status": ["converged", "failed", "limit"],
        "objective": [city.objective + 1, None, city.objective],
        "score": [0.5, None, 0.25],
        "iterations": [3, None, 5],
        "seconds": [0.1, 0.2, 9.0],
        "message": ["", "It <b>diverged</b>.", None],
    }
    steps = {"follower_step": [None, 9.0, 0.01], "leader_step": [None, 1.0, 2.0], "leader_decay": 0.0}
    tables = {
        "comparison": pd.DataFrame({"method": ["ioa", "sab", "silmd"], **outcome}),
        "trials": pd.DataFrame({"trial": [0, 1, 2], **outcome, **steps, "horizon": 40}),
        "curves": pd.DataFrame(
            {"method": ["ioa", "ioa", "silmd"], "seconds": [0, 0.1, 9], "objective": [3.0, 2.0, 1.0]}
        ),
    }
    summary = city.summary | {"details": {"starts": 8, "starts_at_best": 3}}
    return scgray.Result(summary, city._tables | tables)


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None or sys.platform == "win32":
        pytest.skip("needs Chromium on PATH")
    with chromium(program, tmp_path_factory.mktemp("profile")) as tab:
        yield tab
