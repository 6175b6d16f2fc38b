"""Local methods started from a heuristic or from a decision."""

import pytest

import scgray
from tests.methods.variants import percent


@pytest.mark.parametrize("method", ["dolmd", "sab"])
def test_rmct_leads_to_the_global_optimum_on_hearn(method):
    result = scgray.solve("hearn-toll-3", method=method, start="rmct")
    assert round(percent(result), 1) <= 73.1
    assert result.history["method"].unique().tolist() == ["rmct", method]


def test_dolmd_from_rmct_on_sioux_falls(scenario):
    result = scgray.solve(scenario("sioux-falls-toll"), method="dolmd", start="rmct")
    assert round(percent(result), 1) <= 16.6


def test_a_file_a_folder_a_table_and_a_result_give_the_same_start(tmp_path):
    first = scgray.solve("hearn-toll-3", method="ct", out=tmp_path, report=False)
    for start in (tmp_path / "decision.csv", str(tmp_path), first.decision, first):
        result = scgray.solve("hearn-toll-3", method="sab", start=start, max_iter=1)
        assert result.history["objective"].item() == pytest.approx(first.objective, rel=1e-6)


def test_a_start_that_is_ignored_or_unknown_is_reported():
    with pytest.warns(scgray.ScgrayWarning, match="ct does not use a start"):
        scgray.solve("hearn-toll-3", method="ct", start="rmct")
    with pytest.raises(scgray.InputError, match="Did you mean 'rmct'"):
        scgray.solve("hearn-toll-3", method="sab", start="rmtc")
