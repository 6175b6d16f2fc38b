from dataclasses import replace

import pandas as pd
import pytest

import scgray
from tests.report.browser import chromium, find_chromium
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


@pytest.fixture(scope="session")
def day():
    """A quiet night and then a peak, with a charge in each on a group of links, and units."""
    city = scgray.demo_city(links=400, od_pairs=400)
    gates = scgray.assign(city, gap=1e-3)._run.links.query("~connector").nlargest(4, "saturation")
    problem = scgray.load(
        city,
        network={"time_unit": "min", "length_unit": "km"},
        classes=[
            {"name": "cars", "share": 0.8, "value_of_time": 0.2, "elasticity": -0.3},
            {"name": "vans", "share": 0.2, "value_of_time": 0.5},
        ],
        periods=[{"name": "night", "demand_scale": 0.3, "weight": 8}, {"name": "peak", "weight": 3}],
        leader={"candidates": gates[["link"]].assign(group="centre"), "per_period": True, "currency": "EUR"},
    )
    charges = pd.DataFrame({"link": gates["link"].iloc[0], "period": ["night", "peak"], "value": [0.25, 1.5]})
    return scgray.assign(replace(problem, name="day"), decision=charges, appraise=True, gap=1e-5)


@pytest.fixture(scope="session")
def browser(tmp_path_factory):
    if (program := find_chromium()) is None:
        pytest.skip("needs Chromium on PATH")
    with chromium(program, tmp_path_factory.mktemp("profile")) as tab:
        yield tab


@pytest.fixture
def tab(browser):
    browser.resize()
    yield browser
    assert browser.happened("Runtime.exceptionThrown") == []
    assert [event for event in browser.happened("Log.entryAdded") if event["entry"]["level"] == "error"] == []
    requests = [event["request"]["url"] for event in browser.happened("Network.requestWillBeSent")]
    assert len([url for url in requests if not url.startswith("data:")]) == 1  # the page itself
