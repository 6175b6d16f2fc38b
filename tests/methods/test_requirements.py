"""Searches under requirements, against closed forms, fine grids and a prototype's results."""

import json
import shutil
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import scgray
from scgray.cli.main import app
from scgray.engine.engine import Engine
from scgray.methods.contest import Entrant, enter
from scgray.methods.evaluation import evaluate
from scgray.methods.exact.adjoint import Adjoint
from scgray.methods.search import Limits
from scgray.model.objective import Objective
from scgray.runs.comparison import Comparison
from scgray.runs.outputs.summary import solve_result
from tests.methods.selection.enumeration import small_network
from tests.studies import ELASTIC, INCOMES, PERIODS

slow = pytest.mark.slow
SAMPLE = Path(__file__).parents[1] / "samples" / "requirements-format-1"


def two_roads(*requirements, **leader):
    """A toll z leaves x = 20 − z on the short road. Total time is x(10 + x) + 30(40 − x), least at z = 10."""
    links = pd.DataFrame({"from": 1, "to": 2, "capacity": 10, "time": [10, 30], "b": [1, 0], "power": 1})
    demand = pd.DataFrame({"origin": [1], "destination": [2], "trips": [40]})
    leader = {"kind": "toll", "candidates": pd.DataFrame({"link": [1]}), **leader}
    return scgray.load(network={"links": links, "demand": demand}, leader=leader, requirements=requirements)


def flow_on(link, **limit):
    return {"name": f"road {link}", "measure": "flow", "links": pd.DataFrame({"link": [link]}), **limit}


@pytest.mark.parametrize("method", ["auto", "adjoint"])
def test_a_limit_its_price_and_its_cost_are_those_of_the_closed_form(method):
    result = scgray.solve(
        two_roads(flow_on(2, at_most=26), {"measure": "revenue", "at_least": 10}), method=method
    )
    table, (road, revenue) = result.table("requirements"), result.summary["requirements"]

    assert result.decision["value"][0] == pytest.approx(6, abs=2e-3)
    assert list(table) == ["name", "measure", "limit", "before", "value", "met", "price"]
    assert table[["before", "value"]].to_numpy() == pytest.approx(np.array([[20, 26], [0, 84]]), rel=2e-4)
    assert table["met"].all()
    # Total time is 1100 + (z − 10)².
    assert (road["price"], road["cost"], road["binds"]) == (
        pytest.approx(8, rel=0.01),
        pytest.approx(16, rel=0.01),
        True,
    )
    assert (revenue["price"], revenue["cost"], revenue["binds"]) == (0, 0, False)


def test_a_list_draws_the_trade_off():
    result = scgray.solve(two_roads(flow_on(2, at_most=[1.3, 1.1, 0.9, 1.6], relative=True)), effort=0.3)
    points = result.table("trade_off")
    assert points["limit"].tolist() == [0.9, 1.1, 1.3, 1.6]
    assert points["met"].tolist() == [False, True, True, True]
    assert points["unmet"].tolist() == ["road 2", "", "", ""]
    assert points["gain"][1:].tolist() == pytest.approx([36, 84, 100], abs=0.05)
    assert result.objective == points["objective"][2]
    assert result.table("trade_off_decisions")["value"][1:].tolist() == pytest.approx([2, 6, 10], abs=0.02)


def test_requirements_that_conflict_are_named_with_their_shortfalls():
    """The first allows a toll of 2, which raises 36."""
    slack = {"name": "slack", "measure": "travel_time", "at_most": 2000}
    result = scgray.solve(
        two_roads(flow_on(2, at_most=22), {"measure": "revenue", "at_least": 75}, slack), effort=0.3
    )
    assert result.status == "infeasible"
    assert result.table("requirements")["met"].tolist() == [False, False, True]
    assert 2 < result.decision["value"][0] < 5
    assert "road 2 is 24" in result.message
    assert "against at least 75" in result.message
    assert "slack" not in result.message


def test_a_round_amount_names_the_requirement_that_it_keeps_at_the_expense_of_another(tmp_path):
    """No toll is nearest, since the least one, of 5, raises 75."""
    quiet = {"name": "quiet", "measure": "revenue", "at_most": 10}
    slack = {"name": "slack", "measure": "travel_time", "at_most": 2000}
    problem = two_roads(flow_on(1, at_most=[15, 10]), quiet, slack, step=5, upper=15)
    result = scgray.solve(problem, effort=0.1, out=tmp_path)
    assert (result.status, result.decision["value"][0]) == ("infeasible", 0)
    assert "road 1 is 20" in result.message
    assert "It keeps 'quiet', without which" in result.message
    assert "no: breaks road 1" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_conflict_is_named_where_classes_value_time_differently():
    problem = scgray.load(two_roads({"measure": "revenue", "at_least": 1e4}), classes=INCOMES)
    assert "against at least 10,000" in scgray.solve(problem, max_evals=10).message


def test_a_run_that_breaks_a_requirement_wins_no_comparison_and_is_in_no_mean(tmp_path):
    """The limit needs a toll of 15 or more, which saves less time than the first steps towards it."""
    problem = two_roads(flow_on(1, at_most=[5, 4]))
    methods = [{"name": "short", "method": "adjoint", "max_evals": 1}, {"name": "long", "method": "adjoint"}]
    with pytest.warns(scgray.ScgrayWarning) as caught:
        result = scgray.campaign({"scenarios": [problem], "methods": methods}, out=tmp_path)
    assert "only the first" in str(caught[0].message)
    assert result.runs["status"].tolist() == ["infeasible", "converged"]
    assert "against at most 5" in result.runs["message"][0]
    assert result.means["results"].tolist() == [0, 1]
    assert "not met in 1 run" in result.message

    problem, comparison = two_roads(flow_on(1, at_most=5)), Comparison(["short", "long"], None)
    for label, most in (("short", 1), ("long", None)):
        entrant = Entrant(label, (Adjoint(),), np.array([10.0]), Limits(max_evals=most), 0)
        entry = enter(Engine(problem), entrant)
        comparison.note(label, entry, solve_result(problem, *entry.run, {}))
    best = comparison.result(report=False)
    assert best.comparison["status"].tolist() == ["infeasible", "converged"]
    assert (best.method, best.objective) == ("long", best.comparison["objective"].max())


@pytest.mark.parametrize("charge", ["entry", "crossing", "distance", "presence"])
def test_an_area_s_revenue_holds_all_of_its_own_charge(charge):
    links = pd.DataFrame({"from": [1, 2, 3], "to": [2, 3, 4], "capacity": 10, "time": 1, "length": 1})
    demand = pd.DataFrame({"origin": [1, 2], "destination": 4, "trips": [10, 3]})
    own = pd.DataFrame({"area": ["centre"], "charge": charge})
    problem = scgray.load(
        network={"links": links, "demand": demand},
        areas=[{"name": "centre", "nodes": [2, 3]}],
        periods=[{"name": "am"}, {"name": "pm", "weight": 2}],
        leader={"kind": "toll", "candidates": own},
        requirements=[{"measure": "revenue", "area": "centre", "at_least": 1}],
    )
    paying = {"entry": 10, "crossing": 23, "distance": 13, "presence": 13}[charge]
    table = scgray.assign(problem, decision=own.assign(value=2)).table("requirements")
    assert table["value"][0] == pytest.approx(3 * 2 * paying)


def test_a_requirement_may_need_a_decision_that_is_worse_than_none():
    result = scgray.solve(two_roads(flow_on(1, at_least=25), lower=-9), effort=0.1)
    assert (result.baseline_objective, result.objective) == pytest.approx((1200, 1100 + 15**2), abs=0.1)


def test_a_limit_beyond_a_plateau_is_met():
    """No one leaves the short road until its toll passes 980, a hundred times the delay on it."""
    links = two_roads().tables["network"]["links"].assign(time=[10, 1030])
    problem = scgray.load(two_roads(flow_on(1, at_most=30)), network={"links": links})
    assert scgray.solve(problem, effort=0.1).decision["value"][0] == pytest.approx(990, abs=0.01)


def test_assign_checks_a_decision():
    problem, toll = (
        two_roads(flow_on(2, at_most=1.2, relative=True)),
        pd.DataFrame({"link": [1], "value": [8]}),
    )
    with pytest.warns(
        scgray.ScgrayWarning, match="road 2 is 1.4 times its value before on link 2 from 1 to 2"
    ):
        row = scgray.assign(problem, decision=toll).table("requirements").iloc[0]
    assert (row["before"], row["value"], row["met"]) == (1, pytest.approx(1.4), False)


@pytest.mark.parametrize("method", ["dolmd", "silmd", "penalty", "da", "ct"])
def test_other_methods_say_that_they_cannot_keep_them(method):
    with pytest.raises(scgray.InputError, match=r"cannot keep \[\[requirements\]\].*: auto, adjoint\."):
        scgray.solve(two_roads(flow_on(2, at_most=26)), method=method)


@pytest.mark.parametrize("limit", [{"time_limit": 0}, {"max_evals": 3}, {"max_iter": 1}])
def test_a_run_stopped_early_meets_them_or_says_so(limit):
    result = scgray.solve(two_roads({"measure": "revenue", "at_least": 90}), **limit)
    assert result.status == ("limit" if result.summary["revenue"] >= 89.991 else "infeasible")
    assert not (result.history["objective"] > 1e6).any()


def test_a_stored_run_opens_and_resumes(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(SAMPLE, tmp_path / "study"))
    assert "The gain against the limit on revenue" in scgray.read_result("run").report().read_text()

    ran = CliRunner().invoke(app, ["solve", "hearn.toml", "--out", "run", "--resume", "--effort", "0.2"])
    assert ran.exit_code == 0, ran.output
    assert "revenue: " in ran.output
    assert (pd.read_csv("run/decision.csv")["value"] % 0.5 == 0).all()
    assert pd.read_csv("run/requirements.csv")["met"].all()

    Path("hearn.toml").write_text(Path("hearn.toml").read_text().replace("[100, 200]", "1e6"))
    assert CliRunner().invoke(app, ["solve", "hearn.toml", "--out", "no", "--effort", "0.1"]).exit_code == 1
    assert json.loads(Path("no/result.json").read_text())["status"] == "infeasible"
    assert "Not met: revenue" in Path("no/report.html").read_text()


def grid_of(problem, values):
    engine, objective = Engine(problem), Objective(problem)
    found = [
        evaluate(engine, objective, np.array(point), 1e-10)
        for point in product(values, repeat=problem.leader.size)
    ]
    revenue = np.array([objective.revenue(one.flow, one.decision) for one in found])
    return np.array([one.objective for one in found]), np.array([one.flow.sum(0) for one in found]), revenue


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=slow) for seed in range(1, 12))])
def test_no_point_of_a_fine_grid_is_better(seed):
    whole = small_network(seed)
    busiest = np.argsort(-scgray.assign(whole).flows.eval("flow * time").to_numpy())[:2] + 1
    problem = scgray.load(whole, leader={"candidates": pd.DataFrame({"link": busiest}), "upper": 12})
    objective, flow, revenue = grid_of(problem, 12 * np.linspace(0, 1, 31) ** 2)
    best, most_flow = objective.argmin(), (flow[0].max() + flow[objective.argmin()].max()) / 2
    for requirement, allowed in (
        (
            {"measure": "revenue", "at_least": (least := (revenue[best] + revenue.max()) / 2)},
            revenue >= least,
        ),
        ({"measure": "revenue", "at_most": revenue[best] / 2}, revenue <= revenue[best] / 2),
        ({"measure": "flow", "at_most": most_flow + 1e-6}, flow.max(1) <= most_flow + 1e-6),
    ):
        result = scgray.solve(
            scgray.load(problem, requirements=[requirement]), seed=seed, effort=1 if seed > 1 else 0.3
        )
        rival = objective[allowed].min()
        assert result.status == "converged"
        assert result.objective <= rival + 0.01 * abs(objective[0] - rival) + 1e-6 * rival


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=slow) for seed in range(1, 24))])
def test_random_combinations_meet_what_the_other_outputs_show(seed):
    random = np.random.default_rng(seed)
    elastic, classes, periods, limited, stepped = random.random(5) < 0.5
    leader = {"candidates": "all", "max_links": 2} if limited else {}
    free = scgray.load(
        "hearn-toll-3",
        network=ELASTIC if elastic else None,
        classes=INCOMES if classes else None,
        periods=PERIODS if periods else None,
        leader=leader | {"upper": 10, "step": 0.5 if stepped else None},
    )
    unbound = scgray.solve(free, effort=0.05).summary
    most, least = unbound["revenue"] / 2, min(unbound["appraisal"]["consumer_surplus"], 0) / 3
    requirements = [
        {"measure": "revenue", "at_most": most},
        {"measure": "consumer_surplus", "at_least": least},
    ]
    result = scgray.solve(scgray.load(free, requirements=requirements), effort=0.05, seed=seed)

    again = scgray.assign(free, decision=result.decision, appraise=True).summary
    figures = [again["revenue"], again["appraisal"]["consumer_surplus"]]
    assert result.table("requirements")["value"].tolist() == pytest.approx(figures, rel=1e-5, abs=1e-3)
    assert figures[0] <= most + 1e-4 * most + 1e-3
    assert figures[1] >= least + 1e-4 * least - 1e-3
    assert result.objective <= result.baseline_objective


def sioux_falls(scenario, *requirements):
    candidates = scgray.load(scenario("sioux-falls-toll")).tables["leader"]["candidates"]
    leader = {"kind": "toll", "candidates": candidates}
    return scgray.load(scenario("sioux-falls"), leader=leader, requirements=requirements)


@slow
@pytest.mark.parametrize("seed", [0, 1, 2])
@pytest.mark.parametrize(
    ("requirement", "gain"),
    [
        ({"measure": "revenue", "at_least": 1_500_000}, 114_432),
        ({"measure": "revenue", "at_most": 500_000}, 228_524),
        ({"measure": "flow", "at_most": 1.1, "relative": True}, 126_849),
        ({"measure": "revenue", "at_most": 5_000_000}, 239_233),
    ],
)
def test_sioux_falls_gains_what_slsqp_did_from_forty_starts(scenario, requirement, gain, seed):
    result = scgray.solve(sioux_falls(scenario, requirement), seed=seed)
    assert result.baseline_objective - result.objective >= 0.99 * gain
    assert result.table("requirements")["met"].all()


@slow
def test_a_price_is_the_finite_difference_of_two_solves(scenario):
    low, middle, high = (
        scgray.solve(sioux_falls(scenario, {"measure": "revenue", "at_most": most}))
        for most in (495e3, 500e3, 505e3)
    )
    assert middle.table("requirements")["price"][0] == pytest.approx(
        (low.objective - high.objective) / 1e4, rel=0.03
    )


@pytest.mark.parametrize(
    ("header", "length", "speed", "unit"),
    [("m", 2000, 40, "km/h"), ("km", 2, 40, "km/h"), ("ft", 5280, 20, "mph"), ("mi", 1, 20, "mph")],
)
def test_a_speed_is_in_km_h_or_mph_whatever_the_unit_of_the_lengths(header, length, speed, unit):
    road = {"from": [1], "to": 2, "capacity": 10, "b": 0, "time (s)": 180, f"length ({header})": length}
    demand = pd.DataFrame({"origin": [1], "destination": 2, "trips": 5})
    problem = scgray.load(
        network={"links": pd.DataFrame(road), "demand": demand},
        leader={"kind": "toll", "candidates": "all"},
        requirements=[{"measure": "speed", "at_least": 50}],
    )
    with pytest.warns(scgray.ScgrayWarning, match="does not meet"):
        (row,) = scgray.assign(problem, decision=pd.DataFrame({"link": [1], "value": 0})).summary[
            "requirements"
        ]
    assert (row["value"], row["unit"]) == (pytest.approx(speed), unit)
