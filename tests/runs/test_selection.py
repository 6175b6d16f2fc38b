import numpy as np
import pandas as pd
import pytest

import scgray
from tests.methods.variants import RICH_AND_POOR
from tests.studies import PERIODS

COUNTS = [1, 2, 3, 5, 30]


def hearn(max_links, **tables):
    leader = {"candidates": "all", "max_links": max_links} | tables.pop("leader", {})
    return scgray.load("hearn-toll-3", leader=leader, **tables)


def objective_of(problem, decision):
    return scgray.assign(problem, decision=decision, gap=1e-10).total_travel_time


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return scgray.solve(hearn(COUNTS), effort=0.3, out=tmp_path_factory.mktemp("curve")).folder


def test_the_curve_never_falls_and_ends_at_the_answer(folder):
    result, curve = scgray.read_result(folder), pd.read_csv(folder / "curve.csv")
    assert curve["max_links"].tolist() == COUNTS
    assert (curve["links_chosen"] <= curve["max_links"]).all()
    assert curve["gain"].is_monotonic_increasing
    assert curve["gain_captured"].iloc[-1] == pytest.approx(1, abs=1e-4)
    assert result.summary["details"]["curve"][-1]["objective"] == result.objective


def test_each_limits_decision_gives_its_point_of_the_curve(folder):
    curve = pd.read_csv(folder / "curve.csv", index_col="max_links")
    for count, decision in pd.read_csv(folder / "curve_decisions.csv").groupby("max_links"):
        assert len(decision) == curve.loc[count, "links_chosen"]
        assert objective_of(hearn(count), decision) == pytest.approx(curve.loc[count, "objective"], rel=1e-6)


def test_a_links_worth_is_the_gain_lost_without_it(folder):
    result, worth = scgray.read_result(folder), pd.read_csv(folder / "link_worth.csv")
    assert sorted(worth["link"].astype(str)) == sorted(result.decision["link"])
    assert worth["worth"].is_monotonic_decreasing
    lost = [objective_of(hearn(30), worth.drop(row)) - result.objective for row in worth.index]
    np.testing.assert_allclose(worth["worth"], lost, atol=0.01)


def test_the_report_shows_the_curve_and_each_links_worth(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "What each link is worth" in page
    assert 'alt="The gain against the number of links"' in page
    gains = scgray.read_result(folder).plot("curve").axes[0].lines[0].get_ydata()
    np.testing.assert_allclose(gains[1:], pd.read_csv(folder / "curve.csv")["gain_captured"])


@pytest.mark.parametrize(
    "tables",
    [
        {"classes": RICH_AND_POOR, "leader": {"per_class": True}},
        {"periods": PERIODS, "network": {"elasticity": -0.3}},
        {"leader": {"objective": "revenue", "upper": 5}},
    ],
    ids=["per class", "elastic periods", "revenue"],
)
def test_a_curve_works_with_other_models(tables, tmp_path):
    result = scgray.solve(hearn([1, 2], **tables), max_iter=2, out=tmp_path)
    worth = pd.read_csv(tmp_path / "link_worth.csv")
    assert set(worth) == {*result.decision, "worth"}
    assert len(worth) == len(result.decision) == 2
    assert "The links chosen under each limit" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_an_answer_of_no_links_can_be_read_back(tmp_path):
    result = scgray.solve(hearn([1, 2], leader={"upper": 0}), effort=0.1, out=tmp_path)
    assert result.decision.empty
    assert objective_of(hearn(1), tmp_path / "decision.csv") == pytest.approx(result.baseline_objective)
    assert (tmp_path / "report.html").exists()


def test_only_auto_draws_a_curve():
    with pytest.raises(scgray.InputError, match="cannot draw a curve"):
        scgray.solve(hearn([1, 2]), method="dolmd")
