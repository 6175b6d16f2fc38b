"""From what a method found to result.json and the tables."""

from dataclasses import dataclass
from typing import ClassVar

import pandas as pd
import pytest

import scgray
from scgray.methods.catalogue import METHODS
from scgray.methods.findings import Certificate, Findings
from scgray.methods.method import Method, State
from tests.networks import two_roads
from tests.projects import BRIDGE, braess


@dataclass(frozen=True, kw_only=True)
class Idle(Method[State]):
    name: ClassVar = "idle"

    def start(self, search, decision):
        return State(decision=decision, finished="Done.")

    def step(self, search, state):
        raise AssertionError


def test_a_users_dictionary_of_details_is_kept(monkeypatch):
    class Untyped(Idle):
        def details(self, search, state):
            return super().details(search, state) | {"tries": 3, "tables": {"own": pd.DataFrame({"a": [1]})}}

    monkeypatch.setitem(METHODS, "idle", Untyped)
    result = scgray.solve(two_roads(), method="idle")
    assert result.summary["details"] == {"tries": 3}
    assert result.table("own")["a"].tolist() == [1]


def test_typed_findings_and_a_certificate_reach_the_summary(monkeypatch):
    @dataclass(frozen=True, kw_only=True)
    class Tries(Findings):
        tries: int

    class Typed(Idle):
        def findings(self, search, state):
            return Tries(tries=3, certificate=Certificate(bound=0.99 * search.references.baseline.objective))

    monkeypatch.setitem(METHODS, "idle", Typed)
    result = scgray.solve(two_roads(), method="idle")
    details = result.summary["details"]
    assert (details["tries"], details["optimum"], details["proven_gap"]) == (3, "local", pytest.approx(0.01))
    assert result.lower_bound == details["proven_bound"] == pytest.approx(0.99 * result.objective)


def test_any_table_by_its_name(tmp_path):
    problem = braess({"project": "bridge", "action": "add", "cost": 0, **BRIDGE})
    for result in scgray.solve(problem, out=tmp_path, report=False), scgray.read_result(tmp_path):
        assert result.table("project_benefits")["benefit_alone"].item() == pytest.approx(-6 * 9)
        assert result.table("flows.csv").equals(result.flows)
        with pytest.raises(scgray.InputError, match=r"no table 'best_set'.*best_sets"):
            result.table("best_set")
