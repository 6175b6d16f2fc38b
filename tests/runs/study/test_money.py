"""Tolls count as cash, whatever the order of the classes."""

import warnings
from pathlib import Path

import pytest
from scipy.optimize import brentq

import scgray

CASES = Path(__file__).resolve().parents[2] / "cases" / "figures"


def appraised(case, scenario, decision, warning):
    folder = CASES / case
    with pytest.warns(scgray.ScgrayWarning, match=warning):
        return scgray.assign(folder / f"{scenario}.toml", decision=folder / f"{decision}.csv", appraise=True)


@pytest.mark.parametrize("scenario", ["low-first", "high-first"])
def test_an_existing_toll_counts_at_what_is_paid(scenario):
    """The pike's 750 pay $1 before, and its 650 pay $2 after. Costs rise by a minute for the poor, and for the rich."""
    summary = appraised("existing-toll-revenue", scenario, "plus1", "toll_factor and value_of_time").summary
    takings = [summary[key] for key in ("revenue", "existing_toll_revenue", "baseline_existing_toll_revenue")]
    assert takings == pytest.approx([650, 650, 750])
    figures = [summary["appraisal"][key] for key in ("revenue", "consumer_surplus", "net_benefit")]
    assert figures == pytest.approx([550, -600, -50])
    assert [own["vehicle_time_before"] for own in summary["appraisal"]["classes"]] == pytest.approx(
        [20625] * 2
    )


def test_with_one_class_tolls_are_transfers_even_if_the_keys_disagree():
    result = appraised("existing-toll-revenue", "one-class", "plus1", "5, where a value of 0.3 means 3.333")
    figures = [result.summary["appraisal"][key] for key in ("revenue", "consumer_surplus", "net_benefit")]
    assert figures == pytest.approx([1250 / 3, -3250 / 3, -2000 / 3])
    assert result.zones["benefit"].sum() == pytest.approx(-3250 / 3)


def test_keys_that_agree_get_no_warning_and_an_exempt_class_pays_nothing():
    classes = [
        {"name": "cars", "share": 0.9, "value_of_time": 0.2},
        {"name": "buses", "share": 0.1, "value_of_time": 2, "toll_factor": 0},
    ]
    with warnings.catch_warnings(action="error", category=scgray.ScgrayWarning):
        result = scgray.assign(
            scgray.load(CASES / "existing-toll-revenue" / "low-first.toml", classes=classes)
        )
    assert result.summary["existing_toll_revenue"] == pytest.approx(750 - 200)


@pytest.mark.parametrize("scenario", ["s", "swapped"])
def test_a_tiny_toll_has_a_tiny_net_benefit(scenario):
    result = appraised("appraisal-class-order-existing-toll", scenario, "tiny", "disagree")
    total = result.summary["appraisal"]
    assert total["revenue"] == pytest.approx(2, abs=0.5)
    assert 0 < total["net_benefit"] < 5
    assert result.zones["benefit"].sum() == pytest.approx(total["consumer_surplus"], abs=1e-3)


@pytest.mark.parametrize("scenario", ["s", "swapped"])
def test_cars_and_trucks_that_tie_split_alike(scenario):
    def times(cars):
        return 10 * (1 + 0.15 * (cars / 1000) ** 4), 12 * (1 + 0.15 * (3.2 - cars / 1000) ** 4)

    def vehicle_time(toll):
        cars = brentq(lambda cars: times(cars)[0] + toll - times(cars)[1], 0, 3200)
        return (cars * times(cars)[0] + (3200 - cars) * times(cars)[1]) / 1.6

    result = appraised("appraisal-class-order-pce", scenario, "z", "differ in pce")
    assert result.summary["appraisal"]["net_benefit"] == pytest.approx(vehicle_time(0) - vehicle_time(3))
    assert result.objective == pytest.approx(vehicle_time(3))
    assert (result.flows["flow_truck"] / result.flows["flow"]).tolist() == pytest.approx([0.3, 0.3])


@pytest.mark.filterwarnings("ignore::scgray.ScgrayWarning")
@pytest.mark.parametrize("case", ["appraisal-class-order-pce", "appraisal-class-order-existing-toll"])
def test_a_search_does_not_depend_on_the_order_of_classes(case):
    one, other = (scgray.solve(CASES / case / name, effort=0.1) for name in ("s.toml", "swapped.toml"))
    assert one.objective == pytest.approx(other.objective, rel=1e-7)
    assert one.objective == pytest.approx(one.total_travel_time, rel=1e-9)
    assert one.objective < one.baseline_objective
    benefits = [result.summary["appraisal"]["net_benefit"] for result in (one, other)]
    assert benefits[0] == pytest.approx(benefits[1], rel=1e-3)


def test_the_toll_of_a_new_road_is_the_leaders_revenue():
    with warnings.catch_warnings(action="error", category=scgray.ScgrayWarning):
        summary = scgray.solve(CASES / "project-toll-ignored" / "factor.toml").summary
    figures = summary["revenue"], summary["appraisal"]["revenue"], summary["appraisal"]["net_benefit"]
    assert figures == pytest.approx((1000, 1000, 3000))


@pytest.mark.parametrize(("weight", "benefit"), [(1000, 35_000), (0, 45_000)])
def test_the_report_says_whether_the_projects_costs_are_taken_off(tmp_path, weight, benefit):
    problem = scgray.load(CASES / "project-cost-taken-off" / "s.toml", leader={"investment_weight": weight})
    assert scgray.solve(problem, out=tmp_path).summary["appraisal"]["net_benefit"] == pytest.approx(benefit)
    assert ("not taken off" in (tmp_path / "report.html").read_text("utf-8")) == (weight == 0)


def test_a_slope_is_in_the_files_unit_of_time():
    assert scgray.assign(CASES / "linear-slope-time-scale" / "s.toml").summary["trips"] == pytest.approx(900)
