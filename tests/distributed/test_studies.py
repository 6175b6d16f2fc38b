"""Elastic demand and periods give the same answers on workers and on shards."""

import pytest

import scgray
from tests.studies import study

pytestmark = [
    pytest.mark.usefixtures("embedded_ray"),
    pytest.mark.filterwarnings("ignore:.*take turns"),
]


def test_workers_solve_the_periods_side_by_side():
    problem = study("everything")
    decision = scgray.solve(problem, method="adjoint", max_evals=3).decision
    alone, spread = (scgray.assign(problem, decision=decision, workers=workers) for workers in (None, 2))
    assert len(spread.history) == len(problem.periods)
    assert spread.objective == pytest.approx(alone.objective, rel=1e-7)
    assert spread.flows["flow"].to_numpy() == pytest.approx(alone.flows["flow"], abs=1e-4)
    assert [c["trips"] for c in spread.summary["classes"]] == pytest.approx(
        [c["trips"] for c in alone.summary["classes"]]
    )


def test_dolmd_with_elastic_demand_and_periods_on_shards():
    alone, split = (
        scgray.solve(study("capacity"), method="dolmd", max_iter=4, shards=shards) for shards in (None, 2)
    )
    assert split.objective < split.baseline_objective
    assert split.decision["value"].to_numpy() == pytest.approx(alone.decision["value"], rel=1e-3)
    assert split.zones["benefit"].to_numpy() == pytest.approx(alone.zones["benefit"], rel=1e-2)
