from pathlib import Path

import pandas as pd
import pytest

import scgray
from tests.networks import two_roads
from tests.studies import ELASTIC, PERIODS

CASE = Path(__file__).parents[1] / "cases" / "solving" / "unbounded-revenue" / "s.toml"
REFUSAL = r"unbounded: 1 OD pair cannot avoid .*'A' to 'B'.*leader\.upper"


def candidates(**columns):
    return {"candidates": pd.DataFrame({"link": [1, 2], **columns})}


@pytest.mark.parametrize("search", [scgray.solve, scgray.compare])
def test_revenue_from_a_captive_pair_is_refused(search):
    with pytest.raises(scgray.InputError, match=REFUSAL):
        search(CASE)


def test_check_reports_it_and_assign_still_runs():
    assert "Revenue is unbounded" in scgray.check(CASE).errors[0]
    assert scgray.assign(CASE).summary["total_travel_time"] > 0


@pytest.mark.parametrize(
    ("keys", "bounded"),
    [
        ({"leader": {"upper": 5}}, True),
        ({"leader": {"budget": 5}}, True),
        ({"leader": candidates(upper=[5, None])}, True),
        ({"leader": candidates(factor=[0, 1])}, True),
        ({"leader": {"objective": "travel_time"}}, True),
        ({"network": ELASTIC}, True),
        ({"leader": {"objective": "mix"}}, False),
        ({"leader": candidates(weight=[0, 0]) | {"budget": 5}}, False),
        ({"leader": candidates(group="both")}, False),
        ({"periods": PERIODS}, False),
    ],
)
def test_what_bounds_revenue(keys, bounded):
    errors = scgray.check(CASE, **keys).errors
    assert ["Revenue is unbounded" in error for error in errors] == [True] * (not bounded)


def test_the_class_whose_trips_are_fixed_is_named():
    classes = [{"name": "leisure", "share": 0.5, "elasticity": -1}, {"name": "work", "share": 0.5}]
    (error,) = scgray.check(CASE, classes=classes).errors
    assert "for 'work'" in error
    assert "leisure" not in error


def test_free_capacity_without_a_bound_is_doubted():
    found = scgray.check(two_roads(leader={"kind": "capacity", "investment_weight": 0}))
    assert found.ok
    assert any("Capacity costs nothing" in warning for warning in found.warnings)
