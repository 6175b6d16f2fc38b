import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import scgray
from scgray.cli.main import app
from scgray.engine.engine import Engine
from scgray.methods.evaluation import evaluate_exactly, true_gradient
from scgray.model.objective import Objective
from scgray.runs.study import sensitivity
from scgray.scenario.draws import Draw, over_draws
from scgray.scenario.keys.variation import VariationKeys
from scgray.scenario.variation import varied
from tests.networks import central_difference
from tests.projects import quietly, random_case
from tests.report.reading import section
from tests.studies import ELASTIC, INCOMES, PERIODS, STUDIES

pytestmark = pytest.mark.filterwarnings("ignore::scgray.ScgrayWarning")
HEARN = "hearn-toll-3"
DRAWS = [Draw(0.8, 1.5), Draw(1.1, 0.6), Draw(1.0, 1.2)]
_MONEY = {"objective": "net_benefit"}
_ROADS = {
    "links": pd.DataFrame(
        {
            "from": [1, 1, 3],
            "to": [2, 3, 2],
            "capacity": 9.0,
            "free_flow_time": [4, 3, 3],
            "length": [5, 2, 3],
        }
    ).assign(toll=[0.5, 0, 0]),
    "demand": pd.DataFrame({"origin": [1], "destination": [2], "trips": [20.0]}),
    "toll_factor": 1.0,
    "distance_factor": 0.1,
    "time_unit": "min",
    "length_unit": "km",
}
_TOLLED = {"network": _ROADS, "leader": {"candidates": "all"}}
CASES = STUDIES | {
    "existing tolls": _TOLLED,
    "net benefit": {
        "network": _ROADS | ELASTIC,
        "leader": _MONEY | {"candidates": "all"},
        "classes": INCOMES,
    },
    "co2": {"network": _ROADS, "leader": _MONEY | {"candidates": "all", "co2_price": 900.0}},
    "capacity in money": {"leader": _MONEY | {"kind": "capacity", "value_of_time": 2.0}, "periods": PERIODS},
    "own": {"leader": {"objective": lambda flow, time, z: (flow.sum(0) ** 2 * time).sum() + z.sum()}},
}


def load(name):
    if name == "projects":
        return quietly(random_case(1, 4).load)
    keys = CASES[name]
    if "links" in keys.get("network", {}):
        return scgray.load(**keys | {"leader": keys["leader"] | {"kind": "toll"}})
    return scgray.load(HEARN, **keys)


def objective(problem, decision):
    return evaluate_exactly(Engine(problem), Objective(problem), decision).objective


@pytest.mark.parametrize("name", [*CASES, "projects"])
def test_joined_draws_give_the_mean_of_the_scenario_read_again_for_each(name):
    problem = load(name)
    size = problem.leader.size
    decision = np.eye(size)[0] if name == "projects" else np.linspace(0.9, 0.2, size)
    worlds = [varied(problem, VariationKeys(name="draw", **draw._asdict())) for draw in DRAWS]
    expected = np.mean([objective(world, decision) for world in worlds])
    assert objective(over_draws(problem, DRAWS), decision) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("name", ["revenue", "co2", "own"])
def test_the_gradient_of_the_mean_matches_finite_differences(name):
    joined = over_draws(load(name), DRAWS)
    engine, mean, decision = Engine(joined), Objective(joined), np.array([0.9, 0.4, 0.2])
    gradient = true_gradient(engine, mean, evaluate_exactly(engine, mean, decision))
    expected = central_difference(lambda z: objective(joined, z), decision, 1e-2)
    assert gradient == pytest.approx(expected, rel=1e-2, abs=2e-3 * np.abs(expected).max())


def test_auto_gives_its_gain_in_four_worlds_and_warns_of_a_loss(tmp_path):
    ran = CliRunner().invoke(app, ["solve", HEARN, "--out", str(tmp_path), "--no-report"])
    result = scgray.read_result(tmp_path)
    rows = result.table("sensitivity")
    assert rows[["demand", "value_of_time"]].to_numpy().tolist() == [[0.9, 1], [1.1, 1], [1, 0.7], [1, 1.3]]
    for row in rows.itertuples():
        world = scgray.load(
            HEARN, network={"demand_scale": row.demand}, leader={"value_of_time": row.value_of_time}
        )
        gain = scgray.assign(world).objective - scgray.assign(world, decision=result.decision).objective
        assert row.gain == pytest.approx(gain, abs=1e-3)
    losses = rows.loc[rows["gain"] < 0, "variation"]
    assert len(losses)
    assert all(name in result.summary["sensitivity"]["warning"] for name in losses)
    assert "The decision is a loss" in ran.output
    assert len(section(result, "sensitivity")[1].rows) == 5


def test_it_is_skipped_with_a_word(monkeypatch):
    late = scgray.solve(HEARN, time_limit=0, start=[1.0, 4.0, 0.0])
    assert "time limit" in late.summary["sensitivity"]["skipped"]
    monkeypatch.setattr(sensitivity, "_START_UP_ENTRIES", 0)
    assert "a tenth" in scgray.solve(HEARN, max_evals=20).summary["sensitivity"]["skipped"]
    assert "sensitivity" not in scgray.solve(HEARN, method="adjoint").summary


def test_a_short_run_on_sioux_falls_gets_it(scenario):
    result = scgray.solve(scenario("sioux-falls-toll"), max_links=10, max_evals=10)
    assert len(result.table("sensitivity")) == 4
