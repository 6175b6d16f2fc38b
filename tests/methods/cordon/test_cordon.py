import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import scgray
from benchmarks.cordons import best_gain, every_cordon, is_one_piece, town
from scgray.cli.main import app
from scgray.engine.policy import POLICY
from scgray.methods.catalogue import METHODS
from scgray.methods.cordon.surrogate import Surrogate

PERIODS = [{"name": "peak", "weight": 2}, {"name": "night", "demand_scale": 0.6, "weight": 5}]
CLASSES = [{"name": "poor", "share": 0.6, "value_of_time": 0.5}, {"name": "rich", "share": 0.4}]


def gain(result):
    return result.baseline_objective - result.objective


def assert_is_a_cordon(result, roads=None):
    roads = result.flows if roads is None else roads
    streets, inside = (
        list(zip(roads["from"], roads["to"], strict=True)),
        set(result.table("cordon_nodes")["node"]),
    )
    assert is_one_piece(inside, streets)
    assert is_one_piece({node for ends in streets for node in ends} - inside, streets)
    gates = {(tail, head) for tail, head in streets if head in inside and tail not in inside}
    for _, rows in result.decision.assign(all="").groupby(
        [*{"all", "class", "period"} & {"all", *result.decision}]
    ):
        assert set(zip(rows["from"], rows["to"], strict=True)) == gates
        assert rows["value"].nunique() == 1
    return inside


@pytest.mark.parametrize(
    ("seed", "keys"),
    [
        (1, {"around": [1, 6]}),
        (2, {"max_links": 2, "lower": 2.0, "upper": 2.0}),
        (3, {"step": 2.5, "upper": 20.0}),
        *(pytest.param(seed, {}, marks=pytest.mark.slow) for seed in range(12)),
    ],
)
def test_it_matches_enumeration(seed, keys):
    problem = town(seed, **keys)
    result = scgray.solve(problem)
    assert gain(result) >= 0.99 * best_gain(problem, every_cordon(problem)) > 0
    assert {str(node) for node in keys.get("around", ())} <= assert_is_a_cordon(result)
    assert "step" not in keys or not (result.decision["value"] % keys["step"]).any()
    assert len(result.decision) <= keys.get("max_links", np.inf)
    assert result.decision["value"].between(keys.get("lower", 0), keys.get("upper", np.inf)).all()


@pytest.mark.parametrize("seed", range(4))
def test_the_inside_follows_from_the_gates_whatever_the_one_way_streets(seed):
    problem = town(seed)
    leader, cordons = problem.leader, {inside.tobytes() for inside in every_cordon(problem)}
    for inside in every_cordon(problem):
        decision = leader.decision(inside, np.ones(1))
        if decision.any():
            found = leader.inside_of(decision)
            assert found.tobytes() in cordons
            assert np.array_equal(leader.decision(found, np.ones(1)), decision)


@pytest.mark.parametrize(
    "tables",
    [
        {"periods": PERIODS, "classes": [CLASSES[0] | {"pays": 0.5}, CLASSES[1]], "leader": {"step": 0.5}},
        {"classes": CLASSES, "leader": {"objective": "net_benefit"}},
        {"periods": PERIODS, "leader": {"per_period": True, "max_links": 3}},
        {"classes": CLASSES, "leader": {"per_class": True}, "network": {"elasticity": -0.4}},
        {
            "network": {
                "turns": pd.DataFrame({"from": [1, 2], "via": [2, 3], "to": [3, 6], "penalty": [2.0, 1.0]})
            }
        },
        {"network": {"elasticity": -0.5}, "leader": {"objective": "revenue"}},
    ],
)
def test_it_works_with_the_other_models_and_assign_prices_its_decision(tables):
    problem = scgray.load(town(0), **tables)
    result = scgray.solve(problem, max_evals=120)
    assert gain(result) > 0
    assert "failed_attempts" not in result.summary["details"]
    priced = scgray.assign(problem, decision=result.decision)
    assert priced.objective == pytest.approx(result.objective, rel=1e-6)
    assert assert_is_a_cordon(priced) == assert_is_a_cordon(result)


@pytest.mark.parametrize(
    "tables",
    [
        {},
        {
            "periods": PERIODS,
            "classes": [CLASSES[0], CLASSES[1] | {"pce": 2}],
            "network": {"elasticity": -0.3},
        },
    ],
)
def test_a_city_whose_moves_the_surrogate_model_screens(tables, monkeypatch):
    values, value = [], Surrogate.value
    monkeypatch.setattr(Surrogate, "value", lambda *given: values.append(value(*given)) or values[-1])
    city = scgray.demo_city(links=300, od_pairs=600)
    result = scgray.solve(
        scgray.load(city, leader={"kind": "cordon", "candidates": "all"}, **tables), effort=0.01
    )
    assert gain(result) > 0
    assert "failed_attempts" not in result.summary["details"]
    assert values
    assert np.isfinite(values).all()


def test_a_large_problem_is_searched_on_a_sample(monkeypatch):
    monkeypatch.setitem(vars(POLICY), "search_sample_pairs", 16)
    monkeypatch.setitem(vars(POLICY), "large_pairs", 17)
    result = scgray.solve(town(4), effort=0.1)
    assert result.summary["details"]["sample"]["of_pairs"] == 18
    assert_is_a_cordon(result)


def test_a_requirement_that_binds_is_met_at_the_least_cost():
    problem = scgray.load(town(3), requirements=[{"measure": "revenue", "at_least": 13_000}])
    result = scgray.solve(problem, effort=0.5)
    (row,) = result.table("requirements").itertuples()
    assert row.met
    assert result.summary["revenue"] >= 13_000 * (1 - 1e-4)
    assert gain(result) >= 0.99 * best_gain(problem, every_cordon(problem)) > 0
    assert_is_a_cordon(result)


def test_a_stored_run_opens_and_resumes(tmp_path):
    sample = Path(__file__).parents[2] / "samples" / "cordon-format-1"
    folder = shutil.copytree(sample / "run", tmp_path / "run")
    stored, scenario = scgray.read_result(folder), sample / "town.toml"
    assert stored.status == "limit"
    assert "5" in assert_is_a_cordon(stored)
    assert scgray.assign(scenario, decision=stored.decision).objective == pytest.approx(stored.objective)
    assert "Cordon" in stored.geojson(tmp_path / "links.geojson").read_text()
    resumed = scgray.solve(scenario, effort=0.2, out=folder, resume=True, report=False)
    assert resumed.status == "converged"
    assert gain(resumed) >= gain(stored) * (1 - 1e-6)


def with_centroids(**leader):
    """Zone 100 + n has a connector to node n. Zone 101 also has one to node 2."""
    tables = town(0, 5, 6).tables["network"]
    pairs = [(100 + node, node) for node in range(1, 31)] + [(101, 2)]
    connectors = pd.DataFrame([*pairs, *(pair[::-1] for pair in pairs)], columns=["from", "to"])
    links = pd.concat([tables["links"], connectors.assign(capacity=1e5, free_flow_time=9, b=0.0, power=4)])
    zones = pd.DataFrame({"origin": range(101, 131), "destination": 130, "trips": 1.0})[:-1]
    demand = pd.concat([tables["demand"] + [100, 100, 0], zones]).groupby(["origin", "destination"]).sum()
    network = {"links": links.reset_index(drop=True), "demand": demand.reset_index(), "cross_zones": False}
    return scgray.load(network=network, leader={"kind": "cordon", **leader}), tables["links"].astype(str)


def test_connectors_are_no_gates_and_a_zone_lies_where_they_lead():
    problem, roads = with_centroids()
    assert max(map(int, assert_is_a_cordon(scgray.solve(problem, max_evals=100), roads))) <= 30
    result = scgray.solve(with_centroids(around=[101])[0], max_evals=200)
    assert {"1", "2", "101"} <= set(result.table("cordon_nodes")["node"])
    assert (result.decision[["from", "to"]].astype(int) <= 30).all(axis=None)


def test_the_smaller_side_is_the_inside_where_it_makes_no_difference():
    for seed in range(3):
        assert len(scgray.solve(town(0), seed=seed, effort=0.05).table("cordon_nodes")) <= 4


def test_it_says_when_no_cordon_gains_or_fits():
    empty = scgray.solve(scgray.load(town(0, lower=5.0), network={"demand_scale": 0.01}), effort=0.05)
    assert (len(empty.decision), len(empty.table("cordon_nodes"))) == (0, 0)
    tight = scgray.solve(town(0, around=[1, 2, 3, 4, 6, 7, 8, 9], max_links=1), effort=0.05)
    assert "No cordon was found that keeps" in tight.message


def test_it_resumes_and_starts_from_a_cordon(tmp_path):
    first = scgray.solve(town(0), effort=0.2, max_evals=60, out=tmp_path, report=False)
    assert (first.status, first.evaluations) == ("limit", 60)
    resumed = scgray.solve(town(0), effort=0.2, out=tmp_path, resume=True, report=False)
    assert resumed.status == "converged"
    assert gain(resumed) >= gain(first) > 0
    assert gain(scgray.solve(town(0), start=resumed, max_evals=5)) >= gain(resumed) * (1 - 1e-6)
    assert scgray.solve(town(0), time_limit=0).status == "limit"


@pytest.mark.slow
def test_workers_share_the_runs():
    result = scgray.solve(town(0), workers=2)
    assert gain(result) >= 0.99 * best_gain(town(0), every_cordon(town(0)))
    assert_is_a_cordon(result)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "known"), [("sioux-falls", 107_321), ("anaheim", 14_084)])
def test_public_networks(scenario, name, known):
    assert gain(scgray.solve(scgray.load(scenario(name), leader={"kind": "cordon"}))) >= known


def test_other_methods_do_not_apply():
    problem = town(0)
    for method in METHODS.keys() - {"auto"}:
        with pytest.raises(scgray.InputError, match=r"does not apply to cordon\. .*: auto\.$"):
            scgray.solve(problem, method=method)


def test_bare_files_on_the_command_line(tmp_path):
    for name in ("links", "demand"):
        town(0).tables["network"][name].to_csv(tmp_path / f"{name}.csv", index=False)
    files = [str(tmp_path / name) for name in ("links.csv", "demand.csv")]
    command = ["solve", *files, "--kind", "cordon", "--max-evals", "60", "--out", str(tmp_path / "run")]
    assert CliRunner().invoke(app, [*command, "--method", "adjoint"]).exit_code == 2
    assert CliRunner().invoke(app, command).exit_code == 0
    stored = scgray.read_result(tmp_path / "run")
    assert_is_a_cordon(stored)
    priced = scgray.assign(tmp_path / "run/scenario.toml", decision=tmp_path / "run/decision.csv")
    assert priced.objective == pytest.approx(stored.objective)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"around": [99]}, "no node or zone '99'"),
        ({"around": list(range(1, 10))}, "leaves no outside"),
        ({"around": [[1]]}, "should be a list of nodes"),
        ({"around": [1], "kind": "toll", "candidates": "all"}, "applies only with"),
        ({"max_links": [2, 3]}, "must be one number"),
        ({"budget": 3.0}, "does not apply to a cordon"),
        ({"per_length": True}, "does not apply to a cordon"),
        ({"candidates": pd.DataFrame({"link": [1]})}, "does not apply to a cordon"),
    ],
)
def test_bad_keys(keys, message):
    with pytest.raises(scgray.InputError, match=message):
        town(0, **keys)


@pytest.mark.parametrize(
    ("keys", "values", "message"),
    [
        ({}, [1.0], "not all the roads into one cordon"),
        ({}, [1.0, 2.0], "differ in their charge"),
        ({"around": [2]}, [1.0, 1.0], "round leader.around"),
        ({"max_links": 1}, [1.0, 1.0], "2 gates, which exceeds"),
        ({"lower": 2.0}, [1.0, 1.0], "below leader.lower"),
    ],
)
def test_a_decision_that_is_no_allowed_cordon(keys, values, message):
    gates = pd.DataFrame({"from": [2, 4][: len(values)], "to": 1, "value": values})
    with pytest.raises(scgray.InputError, match=message):
        scgray.assign(town(0, **keys), decision=gates)
