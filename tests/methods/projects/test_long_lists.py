"""Lists of projects that are far too long to prove."""

import time

import numpy as np
import pytest

import scgray
from scgray.methods.projects.evaluated_sets import EvaluatedSets
from scgray.methods.projects.heuristics import proposed_sets, ranked_set
from tests.projects import BRIDGE, braess

COUNT = 2000


@pytest.fixture(scope="module")
def long_list():
    road = {"action": "add", "cost": 1, **BRIDGE, "from": 1, "to": 4}
    rules = {1: {"requires": "p900"}, 2: {"excludes": "p0"}}
    rows = (
        {"project": f"p{n}", **road, "free_flow_time": 40 + n / 100, **rules.get(n, {})} for n in range(COUNT)
    )
    return braess(*rows, budget=COUNT / 4)


def test_a_long_list_keeps_the_time_limit(long_list, monkeypatch):
    scgray.solve(long_list, max_evals=3, threads=1)  # loads the kernels
    monkeypatch.setattr(time, "perf_counter", time.thread_time)  # a clock that other processes do not move
    result = scgray.solve(long_list, time_limit=1, threads=1)
    assert result.status == "limit"
    assert result.seconds < 1.3
    assert result.lower_bound < result.objective < result.baseline_objective


def test_the_heuristics_keep_the_rules_of_a_long_list(long_list):
    leader = long_list.leader
    sets = np.vstack([np.zeros(COUNT, bool), np.eye(COUNT, dtype=bool)])
    known = EvaluatedSets(leader, sets, np.append(1e4, 1e3 + np.arange(COUNT)))
    ranked = ranked_set(long_list, known)
    assert np.flatnonzero(ranked).tolist() == [0, 1, *range(3, COUNT // 4), 900]
    assert leader.allows(np.array(proposed_sets(known))).all()


def test_the_rules_of_a_long_list_narrow_a_node(long_list):
    node = np.full((1, COUNT), 0.5)
    node[0, :2] = 1
    (narrowed,), (possible,) = long_list.leader.narrowed(node)
    assert possible
    assert {int(n): narrowed[n] for n in np.flatnonzero(narrowed != 0.5)} == {0: 1, 1: 1, 2: 0, 900: 1}
