import json
import shlex

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import scgray
from scgray.api.candidates import with_default_weights
from scgray.cli.main import app
from scgray.engine.engine import Engine
from scgray.methods.evaluation import evaluate_exactly
from scgray.model.objective import Objective
from tests.studies import ELASTIC, PERIODS

TRIPS = pd.DataFrame({"origin": [1], "destination": [4], "trips": [150]})
DIAMOND = pd.DataFrame(
    {
        "from": [1, 2, 1, 3],
        "to": [2, 4, 3, 4],
        "capacity": [50, 200, 70, 200],
        "free_flow_time": [1, 1, 2, 2],
    }
)


def command(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments])


def diamond(links=DIAMOND, classes=None, **keys):
    return scgray.load(network={"links": links, "demand": TRIPS, **keys}, classes=classes)


def gain(problem, kind, table):
    chosen = scgray.load(problem, leader={"kind": kind, "candidates": table})
    result = scgray.solve(chosen, method="silmd", max_iter=40)
    return result.baseline_objective - result.objective


@pytest.fixture(scope="module")
def city():
    return scgray.demo_city(links=400, od_pairs=400)


@pytest.mark.parametrize("kind", ["toll", "capacity"])
@pytest.mark.parametrize(
    "classes",
    [None, [{"name": "cars", "share": 0.8}, {"name": "trucks", "share": 0.2}]],
    ids=["one class", "two classes"],
)
def test_the_gradient_matches_a_finite_difference(kind, classes):
    problem = diamond(classes=classes)
    best = scgray.candidates(problem, kind=kind, top=1)
    decided = scgray.load(problem, leader={"kind": kind, "candidates": best})
    low, high = (
        scgray.assign(decided, decision=best[["link"]].assign(value=value), gap=1e-13).total_travel_time
        for value in (1e-4, 2e-4)
    )
    assert best["gradient"][0] == pytest.approx((high - low) / 1e-4, rel=1e-2)


@pytest.mark.parametrize("kind", ["toll", "capacity"])
def test_the_first_links_pay_more_than_later_ones(city, kind):
    ranked = scgray.candidates(city, kind=kind, top=20)
    assert gain(city, kind, ranked[:5]) > 1.3 * gain(city, kind, ranked[-5:]) > 0
    assert not set(ranked["from"]) & set(city.network.zone_ids)


def test_classes_with_no_system_optimum_are_ranked_by_gradient(city):
    classes = [{"name": "cars", "share": 0.8}, {"name": "trucks", "share": 0.2, "pce": 2, "value_of_time": 3}]
    mixed = scgray.load(city, classes=classes)
    ranked = scgray.candidates(mixed, kind="toll", top=5)
    assert "excess_flow" not in ranked
    assert gain(mixed, "toll", ranked) > 0


def test_capacity_is_priced_alike_in_any_units(city):
    usual = scgray.candidates(city, kind="capacity", top=5)
    units = {"time_scale": 1 / 60, "demand_scale": 0.001, "capacity_scale": 0.001}
    scaled = scgray.candidates(scgray.load(city, network=units), kind="capacity", top=5)
    assert list(scaled["link"]) == list(usual["link"])
    assert list(scaled["weight"]) == pytest.approx(list(usual["weight"] * 1000 / 60), rel=0.1)


@pytest.mark.parametrize("kind", ["toll", "capacity"])
def test_bare_files_lead_to_a_report(tmp_path, monkeypatch, kind):
    monkeypatch.chdir(tmp_path)
    DIAMOND.to_csv("my roads.csv", index=False)
    TRIPS.to_csv("trips.csv", index=False)
    chosen = command("candidates", "my roads.csv", "trips.csv", "--kind", kind, "--top", 1, "--out", "a plan")
    assert chosen.exit_code == 0
    assert ("weight = " in chosen.stdout) == (kind == "capacity")
    _, *suggested = shlex.split(chosen.stdout.split("Next")[1])
    solved = json.loads(command(*suggested, "--out", "run", "--json").stdout)
    assert solved["objective"] < 0.99 * solved["baseline_objective"]
    assert (tmp_path / "run" / "report.html").exists()
    assert "warnings" not in solved


def test_no_file_is_replaced(tmp_path):
    scgray.candidates(diamond(), kind="toll", top=1, out=tmp_path)
    assert scgray.check(tmp_path / "network-toll.toml").ok
    for name in ("network-toll.toml", "network-toll.csv", "network-toll-links.csv"):
        with pytest.raises(scgray.InputError, match=f"{name} exists already"):
            scgray.candidates(diamond(), kind="toll", top=1, out=tmp_path)
        (tmp_path / name).unlink()


def test_placeholder_capacities_are_not_widened():
    folded = DIAMOND.assign(b=0.15 / DIAMOND["capacity"] ** 4.0, capacity=1, power=4)
    with pytest.raises(scgray.InputError, match="placeholder"):
        scgray.candidates(diamond(folded), kind="capacity", top=1)
    assert scgray.candidates(diamond(folded), kind="toll", top=1)["link"][0] == "1"


def test_generated_connectors_and_useless_links_are_left_out():
    nodes = pd.DataFrame({"node": [1, 2, 3, 4], "zone": ["A", "B", "B", "C"]})
    demand = pd.DataFrame({"origin": ["A"], "destination": ["B"], "trips": [150]})
    with pytest.warns(scgray.ScgrayWarning, match="Only 1 of the links"):
        table = scgray.candidates(diamond(nodes=nodes, demand=demand), kind="toll", top=10)
    assert list(table["link"]) == ["1"]


def test_what_cannot_be_ranked_says_why():
    with pytest.raises(scgray.InputError, match="no other routes"):
        scgray.candidates(diamond(DIAMOND[2:]), kind="toll", top=1)
    automated = diamond(classes=[{"name": "cars", "automated": True}], autonomy_gain=0.5)
    with pytest.raises(scgray.InputError, match="autonomy gain"):
        scgray.candidates(automated, kind="toll", top=1)
    with pytest.raises(scgray.InputError, match="kind = 'tolls'"):
        scgray.candidates(diamond(), kind="tolls", top=1)
    with pytest.raises(scgray.InputError, match="top = 0"):
        scgray.candidates(diamond(), kind="toll", top=0)


def test_capacity_on_all_links_takes_the_weights_of_the_ranking():
    problem = scgray.load(diamond(), leader={"kind": "capacity", "candidates": "all", "max_links": 2})
    with pytest.warns(scgray.ScgrayWarning, match="no estimate of building costs"):
        weight = with_default_weights(problem).leader.feasible.weight
    ranked = scgray.candidates(problem, kind="capacity", top=2)
    assert weight[ranked["link"].astype(int) - 1].tolist() == ranked["weight"].tolist()
    assert (weight > 0).all()


@pytest.mark.parametrize("kind", ["toll", "capacity"])
@pytest.mark.parametrize("keys", [{"periods": PERIODS}, {"network": ELASTIC}], ids=["periods", "elastic"])
def test_the_gradient_is_that_of_the_studys_objective(kind, keys):
    study = scgray.load(diamond(), **keys)
    best = scgray.candidates(study, kind=kind, top=1)
    problem = scgray.load(study, leader={"kind": kind, "candidates": best[["link"]], "investment_weight": 0})
    engine, objective = Engine(problem), Objective(problem)
    before, after = (
        evaluate_exactly(engine, objective, np.array([value])).objective for value in (0.0, 1e-3)
    )
    assert (after - before) / 1e-3 == pytest.approx(best["gradient"][0], rel=0.01)
