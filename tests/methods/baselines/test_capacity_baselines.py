"""The capacity baselines against the paper's tables."""

import numpy as np
import pytest

import scgray
from tests.methods.variants import percent


@pytest.mark.parametrize(
    ("method", "objective", "decision"),
    [
        ("cp", 28.920, [0.930, 0.017, 0.017, 0, 0.930]),
        ("sab", 28.920, [0.930, 0.017, 0.017, 0, 0.930]),
        ("ioa", 38.786, [2.075, 0, 0, 2.830, 2.075]),
        ("so", 29.275, [0.825, 0.030, 0.030, 0.113, 0.825]),
    ],
)
def test_braess(method, objective, decision):
    result = scgray.solve("braess-capacity", method=method)
    assert result.status == "converged"
    assert result.objective == pytest.approx(objective, abs=5e-4)
    np.testing.assert_allclose(result.decision["value"], decision, atol=0.002)


@pytest.mark.parametrize(
    ("network", "method", "published"),
    [
        ("sioux-falls", "ioa", 3.50),
        ("sioux-falls", "so", 3.23),
        pytest.param("barcelona", "ioa", 2.99, marks=pytest.mark.slow),
        pytest.param("barcelona", "so", 2.72, marks=pytest.mark.slow),
        pytest.param("chicago", "ioa", 3.43, marks=pytest.mark.slow),
        pytest.param("chicago", "so", 3.41, marks=pytest.mark.slow),
    ],
)
def test_published_scores(scenario, network, method, published):
    result = scgray.solve(scenario(f"{network}-capacity"), method=method)
    assert result.status == "converged"
    assert percent(result) == pytest.approx(published, abs=0.03)


def test_so_descends_to_the_lower_bound():
    result = scgray.solve("braess-capacity", method="so")
    assert result.history["objective"].is_monotonic_decreasing
    assert result.history["objective"].iloc[-1] == pytest.approx(result.lower_bound, rel=1e-6)
