"""The search for projects, against enumeration and published values."""

import os
import shutil
import signal
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import scgray
from scgray.engine.engine import Engine
from scgray.methods.projects.bounds import NodeSolver
from scgray.methods.projects.nodes import least_added
from tests.projects import BRAESS, BRIDGE, braess, enumerate_sets, objective_by_hand, quietly, random_case

SAMPLE = Path(__file__).parents[2] / "samples" / "projects-format-1"
TWO_CLASSES = [
    {"name": "commuters", "share": 0.7, "toll_factor": 1.0},
    {"name": "vans", "share": 0.3, "distance_factor": 0.5},
]
PERIODS = [{"name": "peak", "weight": 2, "capacity_scale": 0.8}, {"name": "night", "demand_scale": 0.5}]
MODELS = {
    "plain": {},
    "classes": {"classes": TWO_CLASSES},
    "conical": {"network": {"delay": "conical", "capacity_scale": 1.5, "time_scale": 60.0}},
    "elastic": {"network": {"demand_function": "linear", "distance_factor": 0.3}},
    "periods": {"periods": PERIODS},
}


def chosen(result):
    return frozenset(result.decision.loc[result.decision["value"] == 1, "project"])


def check_against_enumeration(case):
    problem, every = case.load(), enumerate_sets(case)
    least, result = min(every.values()), scgray.solve(problem)
    details = result.summary["details"]
    assert (result.status, details["optimum"]) == ("converged", "global")
    assert result.objective == pytest.approx(least, rel=3e-7)
    assert every[chosen(result)] == pytest.approx(least, rel=3e-7)
    assert least * (1 - 1e-6) <= details["proven_bound"] <= least
    assert (scgray.solve(problem, max_evals=12).summary["details"]["proven_bound"] or 0) <= least

    solver, names, random = NodeSolver(Engine(problem)), problem.leader.names, np.random.default_rng(0)
    sets = np.array([np.isin(names, list(built)) for built in every], float)
    nodes, objectives = np.where(random.random(sets.shape) < 0.3, 0.5, sets), np.array(list(every.values()))
    for row, objective in enumerate(objectives):
        # Cutoffs just beyond the truth are those at which an unconverged assignment would mislead.
        assert solver.evaluate_below(sets[[row]], objective * (1 + 1e-6)) == pytest.approx(
            objective, rel=3e-7
        )
        cutoff = min(objective, 1e9) * random.uniform(0.7, 1.01)
        assert solver.relax(nodes[[row]], cutoff, random.random(1) < 0.5).bound <= objective * (1 + 1e-9)
    for cutoff in np.quantile(objectives[np.isfinite(objectives)], [0, 0.3, 0.9], method="lower") * (
        1 + 1e-6
    ):
        below = np.where(objectives <= cutoff, objectives, np.inf)
        assert solver.evaluate_below(sets, cutoff) == pytest.approx(below, rel=3e-7)
        assert (
            solver.relax(nodes, cutoff, random.random(len(nodes)) < 0.5).bound <= objectives * (1 + 1e-9)
        ).all()

    # Each set's bound also holds with the losses of what it drops, however many projects are still undecided.
    found, undecided = solver.relax(nodes, np.inf, np.ones(len(nodes), bool)), nodes == 0.5
    tight = solver.relax(nodes, 1.001 * least, np.ones(len(nodes), bool))
    for decisions, relaxed in product((sets, nodes), (found, tight)):
        added = least_added(problem.leader, decisions, undecided, relaxed.loss)
        assert (relaxed.bound + added <= objectives * (1 + 1e-9)).all()


def test_the_budget_raises_the_bound_of_widenings_but_not_past_the_optimum():
    city = scgray.demo_city(links=200, od_pairs=200)
    roads = scgray.assign(city).flows.assign(capacity=1.5 * city.network.capacity)
    roads = roads.loc[(roads["flow"] / roads["capacity"]).nlargest(5).index, ["link", "capacity"]]
    table = roads.assign(project=list("abcde"), action="change", cost=1)
    problem = scgray.load(
        network=city.tables["network"], leader={"kind": "projects", "candidates": table, "budget": 1}
    )
    solver, root = NodeSolver(Engine(problem)), np.full((1, 5), 0.5)
    optima = [
        scgray.assign(problem, decision=table[["project"]].assign(value=built), system_optimum=True).objective
        for built in np.eye(5)
    ]
    found = solver.relax(root, min(optima), np.ones(1, bool))
    assert found.bound < found.bound + least_added(problem.leader, root, root > 0, found.loss) <= min(optima)


@pytest.mark.parametrize(("seed", "model"), list(enumerate(MODELS)))
def test_the_answer_and_every_bound_agree_with_enumeration(seed, model):
    check_against_enumeration(random_case(seed, 6, **MODELS[model]))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10, 30))
def test_ten_projects_agree_with_enumeration(seed):
    check_against_enumeration(random_case(seed, 10, **list(MODELS.values())[seed % len(MODELS)]))


def test_braess_bridge_is_not_built_and_is_closed_where_it_exists():
    unbuilt = scgray.solve(braess({"project": "bridge", "action": "add", "cost": 0, **BRIDGE}))
    assert (chosen(unbuilt), unbuilt.objective) == (set(), pytest.approx(6 * 83))
    assert unbuilt._tables["project_benefits"]["benefit_alone"].item() == pytest.approx(-6 * 9)

    links = pd.concat([BRAESS["links"], pd.DataFrame([BRIDGE])])
    closures = [
        {"project": "bridge", "action": "close", "cost": 1, "from": 2, "to": 3},
        {"project": "all", "action": "close", "cost": 0, "from": 1, "to": 2},
        {"project": "all", "action": "close", "from": 1, "to": 3},
    ]
    closed = scgray.solve(braess(*closures, network={"links": links}))
    assert chosen(closed) == {"bridge"}
    assert (closed.baseline_objective, closed.objective) == pytest.approx((6 * 92, 6 * 83))
    assert closed._tables["project_benefits"]["benefit_alone"].isna().tolist() == [False, True]
    assert closed.flows["flow"].iloc[-1] == 0
    assert np.isnan(closed.flows["time"].iloc[-1])


def test_projects_that_pay_only_together_beat_the_ranking():
    road = {"action": "add", "cost": 1, "capacity": 9, "free_flow_time": 5, "b": 0}
    spur = pd.DataFrame([{"from": 5, "to": 1, "capacity": 2, "free_flow_time": 99, "b": 0, "power": 1}])
    result = scgray.solve(
        braess(
            {"project": "west", "from": 1, "to": 5, **road},
            {"project": "east", "from": 5, "to": 4, **road},
            {"project": "faster", "action": "change", "cost": 2, "from": 1, "to": 3, "free_flow_time": 45},
            {"project": "idle", "from": 4, "to": 5, **road, "cost": 0},
            network={"links": pd.concat([BRAESS["links"], spur])},
            budget=2,
        )
    )
    details, benefits = result.summary["details"], result._tables["project_benefits"].set_index("project")
    assert (chosen(result), result.objective) == ({"west", "east"}, pytest.approx(60))
    assert benefits["in_ranking"].tolist() == [0, 0, 1, 0]
    assert benefits.loc["west", "benefit_alone"] == pytest.approx(0, abs=1e-4)
    assert benefits.loc["west", "benefit_in_set"] == pytest.approx(6 * 83 - 60)
    ranking = 6 * 83 - benefits.loc["faster", "benefit_alone"]
    assert details["gain_over_ranking"] == pytest.approx(ranking - 60)


def test_costs_join_the_objective_only_on_request():
    rows = [
        {"project": name, "action": "add", "cost": cost, **BRIDGE, "from": 1, "to": 4, "b": 0}
        | {"free_flow_time": time}
        for name, cost, time in (("road", 10, 20), ("tunnel", 100, 10))
    ]
    assert scgray.solve(braess(*rows)).objective == pytest.approx(60)
    weighed = scgray.solve(braess(*rows, investment_weight=1))
    assert (chosen(weighed), weighed.objective) == ({"road"}, pytest.approx(130))


def test_elasticity_is_calibrated_without_the_projects():
    direct = {"project": "direct", "action": "add", "cost": 1, **BRIDGE, "from": 1, "to": 4, "b": 0}
    result = scgray.solve(braess(direct, network={"elasticity": -0.5}))
    trips = 6 * np.exp(-0.5 * (10 / 83 - 1))
    assert result.baseline_objective == pytest.approx(6 * 83)
    assert result.total_travel_time == pytest.approx(10 * trips, rel=1e-6)


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        ({"classes": [TWO_CLASSES[0], TWO_CLASSES[1] | {"pce": 2}]}, "differ in pce"),
        (
            {"network": {"delay": lambda flow, capacity, time: time * (1 + flow.sum(0) / capacity)}},
            "custom delay",
        ),
    ],
)
def test_without_a_bound_it_says_so_and_lists_the_sets(model, cause):
    case = random_case(4, 4, **model)
    result = scgray.solve(case.load())
    assert result.objective == pytest.approx(min(enumerate_sets(case).values()), rel=1e-5)
    assert cause in result.message

    details = scgray.solve(case.load(), max_evals=2).summary["details"]
    assert (details["optimum"], details["proven_bound"]) == ("local", None)
    assert cause in details["no_bound_for"]


@pytest.fixture(scope="module")
def city():
    return scgray.demo_city(links=200, od_pairs=200, kind="projects")


@pytest.fixture(scope="module")
def proven(city):
    return scgray.solve(city)


def test_a_loose_gap_proves_the_same_set(city, proven):
    loose = scgray.solve(city, gap=0.05)
    assert loose.decision.equals(proven.decision)
    assert loose.summary["details"]["proven_bound"] == pytest.approx(proven.lower_bound, rel=1e-7)


def test_the_tables_hold_true_objectives():
    case = random_case(1)
    result = scgray.solve(case.load())
    sets, best = result._tables["best_sets"], chosen(result)
    assert sets["rank"].tolist() == [1, 2, 3, 4, 5]
    assert sets["projects"].is_unique
    for objective, names in zip(sets["objective"], sets["projects"], strict=True):
        assert objective == pytest.approx(objective_by_hand(case, names.split("; ")), rel=1e-5)
    for row in result._tables["project_benefits"].itertuples():
        without, within = (
            objective_by_hand(case, built) for built in (best - {row.project}, best | {row.project})
        )
        expected = without - within if np.isfinite(without - within) else np.nan
        assert row.benefit_in_set == pytest.approx(expected, abs=1e-5 * result.objective, nan_ok=True)


def test_a_limit_leaves_a_proven_gap_and_resuming_closes_it(city, proven, tmp_path):
    first = scgray.solve(city, max_evals=12, out=tmp_path, report=False)
    details, benefits = first.summary["details"], first._tables["project_benefits"]
    assert (first.status, first.evaluations, details["optimum"]) == ("limit", 12, "local")
    assert first.lower_bound == details["proven_bound"] < proven.objective <= first.objective
    assert details["proven_gap"] == pytest.approx(1 - first.lower_bound / first.objective, abs=1e-6)
    assert benefits.loc[benefits["value"] == 1, "benefit_in_set"].notna().all()

    resumed = scgray.solve(city, out=tmp_path, resume=True, report=False)
    assert resumed.decision.equals(proven.decision)
    assert resumed.evaluations == pytest.approx(proven.evaluations, rel=0.1)


def test_an_interrupt_in_a_batch_loses_no_node(city, proven, tmp_path):
    late = []

    def progress(row):
        late.append(row["stage"] == "solve" and row["evaluations"] > 0.7 * proven.evaluations)
        if late[-1] and sum(late) == 1:
            os.kill(os.getpid(), signal.SIGTERM)

    stopped = scgray.solve(city, out=tmp_path, progress=progress, report=False)
    assert (stopped.status, stopped.summary["details"]["optimum"]) == ("interrupted", "local")
    resumed = scgray.solve(city, out=tmp_path, resume=True, report=False)
    assert resumed.decision.equals(proven.decision)
    assert resumed.evaluations == pytest.approx(proven.evaluations, rel=0.1)


def test_effort_ends_a_search_that_has_no_other_limit(city, proven):
    result = scgray.solve(city, effort=1e-5)
    assert (result.status, result.summary["details"]["optimum"]) == ("limit", "local")
    assert "--time-limit" in result.message
    assert result.evaluations < proven.evaluations
    assert chosen(scgray.solve(city, time_limit=0)) == set()


def test_a_start_is_kept_only_if_it_is_allowed(city, proven):
    assert scgray.solve(city, start=proven, max_evals=2).decision.equals(proven.decision)
    everything = proven.decision.assign(value=1)
    assert quietly(scgray.solve, city, start=everything).decision.equals(proven.decision)


def test_a_stored_run_of_format_1_opens_and_resumes(tmp_path):
    folder = shutil.copytree(SAMPLE / "run", tmp_path / "run")
    stored, scenario = scgray.read_result(folder), SAMPLE / "town.toml"
    assert (stored.status, list(stored.decision)) == ("limit", ["project", "value"])
    assert scgray.assign(scenario, decision=stored.decision).objective == pytest.approx(stored.objective)
    assert stored.report().exists()

    resumed = scgray.solve(scenario, out=folder, resume=True, report=False)
    assert resumed.summary["details"]["optimum"] == "global"
    assert resumed.decision.equals(scgray.solve(scenario).decision)


@pytest.mark.parametrize(
    "row", [1, *(pytest.param(row, marks=pytest.mark.slow) for row in range(30) if row != 1)]
)
def test_published_optima_on_sioux_falls(scenario, row):
    try:
        path = scenario("sioux-falls-projects")
    except scgray.InputError:
        pytest.skip("needs the published project lists, in ../shared")
    name, budget, best = pd.read_csv(path.parent / "projects" / "best-known.csv").iloc[row]
    result = scgray.solve(
        scgray.load(path, leader={"candidates": path.parent / "projects" / name, "budget": budget})
    )
    details = result.summary["details"]
    assert result.objective / 1000 <= best + 0.1
    assert details["optimum"] == "global"
    assert details["cost"] <= budget
