"""The cutting-plane method beyond Braess."""

import pytest

import scgray
from tests.methods.variants import percent


@pytest.mark.parametrize(("name", "optimum"), [("hearn-toll-2", 97.61), ("hearn-toll-3", 73.08)])
def test_generated_cuts_lead_to_the_optimum_on_hearn(name, optimum):
    result = scgray.solve(name, method="cp")
    assert result.status == "converged"
    assert percent(result) == pytest.approx(optimum, abs=0.01)
    assert result.summary["details"]["cuts"] > 1
    assert result.summary["details"]["master_objective"] == pytest.approx(result.objective, rel=1e-5)


def test_the_master_without_cuts_is_the_system_optimum_and_stays_the_only_bound():
    first = scgray.solve("hearn-toll-3", method="cp", max_iter=1)
    assert first.summary["details"]["master_objective"] == pytest.approx(2253.918, abs=1e-3)
    assert scgray.solve("hearn-toll-3", method="cp").lower_bound == pytest.approx(2253.918, abs=1e-3)


def test_a_larger_network_is_refused(scenario):
    with pytest.raises(
        scgray.InputError, match=r"cp takes up to 300 unknowns .* not 1,842\. Methods .*dolmd"
    ):
        scgray.solve(scenario("sioux-falls-toll"), method="cp")
