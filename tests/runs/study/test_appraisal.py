"""The appraisal adds up, and agrees with closed forms."""

import shutil

import h5py
import numpy as np
import pandas as pd
import pytest

import scgray
from scgray.report.units import Units
from tests.inputs import SAMPLES
from tests.networks import two_roads
from tests.studies import STUDIES, study

_SUMS = ["trips_before", "trips", "vehicle_time", "vehicle_distance", "consumer_surplus", "revenue"]


def decided(name):
    problem = study(name)
    links = problem.network.link_ids[problem.leader.link[:3]]
    return problem, pd.DataFrame({"link": links, "value": [3.0, 1.0, 2.0]})


def test_two_roads_in_closed_form():
    """A toll of 0.4 moves one of ten drivers, and raises everyone's cost from 2.5 to 2.6."""
    result = scgray.assign(two_roads(), decision=pd.DataFrame({"link": [1], "value": [0.4]}), appraise=True)
    expected = {"time_savings": 0.6, "tolls_paid": 1.6, "consumer_surplus": -1.0, "net_benefit": 0.6}
    expected |= {"share_worse_off": 1.0, "refund_per_trip": 0.16, "share_worse_off_with_refund": 0.0}
    assert {key: result.summary["appraisal"][key] for key in expected} == pytest.approx(expected)
    assert result.zones[["zone", "benefit_per_trip"]].to_numpy().tolist() == [["A", pytest.approx(-0.1)]]


@pytest.mark.parametrize("name", STUDIES)
def test_the_accounts_add_up(name):
    problem, decision = decided(name)
    result = scgray.assign(problem, decision=decision, appraise=True)
    total = result.summary["appraisal"]
    gains = total["time_savings"] + total["distance_savings"] - total["trips_forgone_worth"]
    assert total["consumer_surplus"] == pytest.approx(gains - total["tolls_paid"])
    assert total["net_benefit"] == pytest.approx(gains - total["investment"])
    assert total["revenue"] == pytest.approx(result.summary["revenue"])
    # Zones are summed from the pairs' costs, and the total from the links.
    assert result.zones["benefit"].sum() == pytest.approx(total["consumer_surplus"], rel=1e-5)
    for key in {"classes", "periods"} & total.keys():
        parts = pd.DataFrame(total[key])
        sums = parts[_SUMS].mul(parts.get("weight", 1.0), axis=0).sum()
        assert sums.to_dict() == pytest.approx({figure: total[figure] for figure in _SUMS})
    if len(problem.classes) == 1 and name != "revenue":
        assert total["net_benefit"] == pytest.approx(result.baseline_objective - result.objective)


@pytest.mark.parametrize("name", ["elastic", "everything"])
def test_the_pairs_on_a_link_carry_its_flow(name):
    problem, decision = decided(name)
    result = scgray.assign(problem, decision=decision, select_links=["1", 6])
    keys = ["link", "period"] if problem.periods else ["link"]
    found, flows = result.select_link.groupby(keys)["flow"].sum(), result.flows.set_index(keys)["flow"]
    assert set(result.select_link["link"]) == {"1", "6"}
    assert found.to_numpy() == pytest.approx(flows[found.index].to_numpy())
    by_zone = result._tables["select_link_zones"].groupby(keys)
    for end in ("starting", "ending"):
        assert by_zone[end].sum().to_numpy() == pytest.approx(found.to_numpy())
    with pytest.raises(scgray.InputError, match="has no link '99' to select"):
        scgray.assign(problem, select_links=[99])


def test_a_skim_is_the_mean_over_the_routes_taken():
    """Four drivers pay 0.4 and take 2.2, and six take 2.6."""
    skims = scgray.assign(
        two_roads(), decision=pd.DataFrame({"link": [1], "value": [0.4]}), skims=True
    ).route_skims
    assert skims[["time", "toll", "cost"]].to_numpy().tolist() == [pytest.approx([2.44, 0.16, 2.6])]


def test_skims_cover_every_pair_and_reach_the_omx_file(tmp_path):
    problem, decision = decided("everything")
    own = pd.DataFrame({"origin": [1, 2], "destination": [3, 4], "trips": [30.0, 40.0]})
    result = scgray.assign(
        scgray.load(problem, network={"demand": own}), decision=decision, skims=True, out=tmp_path
    )
    skims = scgray.read_result(tmp_path).route_skims
    weight = skims["period"].map({"peak": 2, "night": 5})
    assert (weight * skims["trips"] * skims["time"]).sum() == pytest.approx(result.total_travel_time)
    assert (weight * skims["trips"] * skims["toll"]).sum() == pytest.approx(result.summary["revenue"])
    rows = skims[(skims["period"] == "night") & (skims["class"] == "low")]
    assert rows["cost"].to_numpy() == pytest.approx(rows["time"] + rows["toll"] / 0.6)
    assert (rows["trips"] > 0).tolist() == [True, False, False, True]
    with h5py.File(tmp_path / "route_skims.omx") as file:
        assert file["lookup/zone"][:].tolist() == [1, 2, 3, 4]
        cost = file["data/cost_night_low"][:]
    assert cost[:2, 2:].ravel() == pytest.approx(rows["cost"])
    assert np.isnan(cost[2:, :2]).all()


@pytest.mark.parametrize(
    ("currency", "value", "text"),
    [
        ("€", 2.5, "€2.50"),
        ("USD", -1234.5, "−$1,234"),
        ("CHF", 0.029, "0.029 CHF"),
        ("€", 0.0, "€0.00"),
        (None, 2.5, "2.5"),
    ],
)
def test_money_in_words(currency, value, text):
    assert Units(currency=currency).money(value) == text


def test_the_report_names_its_units(tmp_path):
    problem = scgray.load(study("everything"), network={"time_unit": "min"}, leader={"currency": "€"})
    result = scgray.solve(problem, method="adjoint", max_evals=10, out=tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert f"{result.total_travel_time / 60:,.1f}" in page
    assert f"€{result.decision['value'].max():.2f}" in page
    for words in ("vehicle-hours", "Winners and losers", "Flow change", "Who uses these links"):
        assert words in page


def test_a_stored_study_opens_and_resumes(tmp_path):
    folder = shutil.copytree(SAMPLES.parent / "study-format-1", tmp_path / "study")
    stored = scgray.read_result(folder / "run")
    assert stored.appraisal["name"].tolist()[1:] == ["low", "high", "peak", "night"]
    assert stored.decision["period"].unique().tolist() == ["peak", "night"]
    assert "Winners and losers" in stored.report().read_text("utf-8")
    again = scgray.assign(folder / "study.toml", decision=stored.decision)
    assert again.objective == pytest.approx(stored.objective, rel=1e-8)
    resumed = scgray.solve(folder / "study.toml", method="dolmd", max_iter=6, out=folder / "run", resume=True)
    assert resumed.history[:3].equals(stored.history)
    assert resumed.iterations == 6
    # As the release that stored it went on, though it numbered the links otherwise.
    assert resumed.history["objective"][3:].tolist() == pytest.approx(
        [60347.77, 59693.8673, 59055.7666], rel=1e-5
    )
