"""The search on a sample, on a city that is called large."""

import json
import os
import signal

import numpy as np
import pandas as pd
import pytest

import scgray
from scgray.engine.engine import Engine
from scgray.engine.policy import POLICY
from scgray.model.sampling import sampled
from tests.studies import ELASTIC, PERIODS

PAIRS = 300


@pytest.fixture(scope="module")
def city():
    return scgray.demo_city(links=200, od_pairs=1000, seed=3)


def call_it_large(monkeypatch):
    monkeypatch.setitem(vars(POLICY), "search_sample_pairs", PAIRS)
    monkeypatch.setitem(vars(POLICY), "large_pairs", 2.5 * PAIRS)


@pytest.fixture
def small_sample(monkeypatch):
    call_it_large(monkeypatch)


def test_a_sample_keeps_the_trips_of_every_origin_and_the_largest_pairs(city):
    whole, part = city.classes[0].demand, sampled(city, PAIRS).classes[0].demand
    step, nodes = part.trips.min(), city.network.node_count
    assert abs(len(part) - PAIRS) <= 1
    by_origin = [np.bincount(demand.origin, demand.trips, nodes) for demand in (whole, part)]
    np.testing.assert_allclose(*by_origin, atol=step)
    np.testing.assert_array_equal(
        part.trips[part.trips > 1.001 * step], whole.trips[whole.trips > 1.001 * step]
    )


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"leader": {"max_links": 3}},
        {"leader": {"kind": "capacity", "investment_weight": 0.01}},
        {"network": ELASTIC, "periods": PERIODS},
    ],
)
def test_every_figure_comes_from_the_whole_demand(city, keys, monkeypatch):
    problem = scgray.load(city, **keys)
    plain = scgray.solve(problem, max_evals=60)
    call_it_large(monkeypatch)
    result = scgray.solve(problem, max_evals=60)
    gain = plain.baseline_objective - plain.objective

    assert "sample" not in plain.summary["details"]
    assert result.summary["details"]["sample"] == pytest.approx(
        {"pairs": PAIRS, "of_pairs": problem.pair_count}, abs=1
    )
    assert result.evaluations <= 60
    assert result.baseline_objective == pytest.approx(plain.baseline_objective, rel=1e-5)
    assert result.objective == pytest.approx(
        scgray.assign(problem, decision=result.decision).objective, rel=1e-5
    )
    assert plain.lower_bound - 0.2 * gain <= result.lower_bound <= plain.lower_bound * (1 + 1e-7)
    assert result.objective <= plain.objective + 0.6 * gain  # so few pairs are a rough guide


def test_the_polish_is_on_the_whole_and_a_resumed_run_ends_the_same(city, small_sample, tmp_path):
    first = scgray.solve(city, effort=0.02, out=tmp_path, report=False)
    assert first.history["objective"].tail(8).min() == pytest.approx(first.objective, rel=1e-5)
    resumed = scgray.solve(city, effort=0.02, out=tmp_path, report=False, resume=True)
    assert resumed.objective == pytest.approx(first.objective, rel=1e-5)


@pytest.fixture(scope="module")
def widenings(city):
    flows = scgray.assign(city).flows.nlargest(4, "flow")
    table = pd.DataFrame(
        {
            "project": list("abcd"),
            "action": "change",
            "cost": 1,
            "link": flows["link"],
            "capacity": 2 * flows["flow"],
        }
    )
    network = city.tables["network"]
    return scgray.load(network=network, leader={"kind": "projects", "candidates": table, "budget": 2})


def test_projects_interrupted_on_the_sample_report_none_of_its_figures(widenings, small_sample, tmp_path):
    sent = []

    def progress(row):
        if row["stage"] == "solve" and row["evaluations"] > 4 and not sent:
            sent.append(os.kill(os.getpid(), signal.SIGTERM))

    result = scgray.solve(widenings, progress=progress, out=tmp_path)
    assert result.status == "interrupted"
    assert result.objective == pytest.approx(scgray.assign(widenings, decision=result.decision).objective)
    assert (result.summary["details"]["ranking_objective"], result.lower_bound) == (None, None)
    assert not (tmp_path / "project_benefits.csv").exists()
    assert (tmp_path / "report.html").exists()


def test_projects_are_proven_on_the_whole_demand(widenings, monkeypatch, tmp_path):
    problem, plain = widenings, scgray.solve(widenings)
    call_it_large(monkeypatch)
    for resume in (False, True):
        result = scgray.solve(problem, out=tmp_path, report=False, resume=resume)
        details = result.summary["details"]
        assert result.decision.equals(plain.decision)
        assert (details["optimum"], details["sample"]["of_pairs"]) == ("global", problem.pair_count)
        assert details["proven_bound"] == pytest.approx(plain.objective, rel=1e-5)


def as_first_stored(path):
    """Rewrite a checkpoint as it was before the sample had a state of its own."""
    with np.load(path) as file:
        arrays = dict(file)
    header = json.loads(arrays["header"].tobytes())
    offset = header["state"].pop("sample_offset")
    if header["state"].pop("on_sample"):
        header["history"] = [row | {"objective": row["objective"] - offset} for row in header["history"]]
    else:
        header["history"].append({"demand": "whole"})
    np.savez(path, **arrays | {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)})


@pytest.mark.parametrize(("kind", "first_evals"), [("tolls", 30), ("projects", 12)])
def test_the_first_checkpoints_resume(city, widenings, small_sample, tmp_path, kind, first_evals):
    problem, arguments = city if kind == "tolls" else widenings, {"out": tmp_path, "report": False}
    first = scgray.solve(problem, max_evals=first_evals, **arguments)
    as_first_stored(tmp_path / "checkpoint.npz")
    resumed = scgray.solve(problem, max_evals=60, resume=True, **arguments)

    assert first.status == "limit"
    assert resumed.evaluations > first.evaluations
    np.testing.assert_allclose(resumed.history["objective"][: first.iterations], first.history["objective"])
    assert resumed.summary["details"]["optimum"] == ("local" if kind == "tolls" else "global")


def test_a_start_runs_on_the_sample_too(city, small_sample):
    result = scgray.solve(city, start="penalty", effort=0.02)
    assert result.history["method"].unique().tolist() == ["penalty", "auto"]
    assert result.history["seconds"].is_monotonic_increasing
    assert result.objective < result.baseline_objective


@pytest.mark.parametrize("kind", ["tolls", "projects"])
def test_a_large_problems_routes_are_never_gathered(
    city, widenings, small_sample, monkeypatch, tmp_path, kind
):
    snapshot, problem = Engine.snapshot, city if kind == "tolls" else widenings

    def refusing(engine):
        assert engine.problem.pair_count < problem.pair_count
        return snapshot(engine)

    monkeypatch.setattr(Engine, "snapshot", refusing)
    result = scgray.solve(problem, max_evals=200, out=tmp_path, report=False)
    assert result.objective < result.baseline_objective


def test_other_methods_get_the_whole_demand(city, small_sample):
    assert "sample" not in scgray.solve(city, method="adjoint", max_evals=2).summary["details"]
