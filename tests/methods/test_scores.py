"""Scores where there is little or nothing to gain, and where the bound is negative."""

from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import scgray
from scgray.cli.main import app
from tests.networks import two_roads


def three_roads(shift, candidate):
    """Times are shift + x and shift + 0.1 + x for one trip, so tolls can gain 0.00125. The third is never used."""
    times = [shift, shift + 0.1, 5 * shift]
    links = pd.DataFrame({"from": "A", "to": "B", "capacity": times, "time": times, "b": 1, "power": 1})
    demand = pd.DataFrame({"origin": ["A"], "destination": ["B"], "trips": [1.0]})
    leader = {"kind": "toll", "candidates": pd.DataFrame({"link": [candidate]})}
    return scgray.load(network={"links": links, "demand": demand}, leader=leader)


@pytest.mark.parametrize("shift", [1e3, 1e4, 1e6])
def test_no_toll_scores_1_however_small_the_possible_gain(shift):
    result = scgray.solve(three_roads(shift, 3), method="adjoint")
    assert result.objective == result.baseline_objective
    assert (result.summary["gain_captured"], result.summary["score"]) == (0, 1)


@pytest.mark.parametrize("shift", [1e3, 1e4])
def test_a_tiny_gain_is_captured_in_full(shift):
    summary = scgray.solve(three_roads(shift, 1)).summary
    assert summary["baseline_objective"] - summary["objective"] == pytest.approx(0.00125, rel=0.01)
    assert (summary["gain_captured"], summary["score"]) == pytest.approx((1, 0), abs=0.01)


def test_with_nothing_to_gain_no_part_is_captured(tmp_path):
    summary = scgray.solve(two_roads(slopes=(0.0, 0.0)), out=tmp_path).summary
    assert (summary["gain_captured"], summary["score"]) == (None, 0)


def test_an_objective_at_its_negative_bound_scores_0(tmp_path):
    case = Path(__file__).parents[1] / "cases" / "solving" / "negative-social-cost-score" / "s.toml"
    shown = CliRunner().invoke(app, ["solve", str(case), "--out", str(tmp_path), "--no-report"]).stdout
    result = scgray.read_result(tmp_path)
    assert result.lower_bound <= result.objective < 0
    assert (result.summary["gain_captured"], result.summary["score"]) == pytest.approx((1, 0), abs=1e-6)
    assert "%" not in next(line for line in shown.splitlines() if "After" in line)
