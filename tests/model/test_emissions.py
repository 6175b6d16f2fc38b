"""CO2, by the curve for cars and by the user's tables."""

import numpy as np
import pandas as pd
import pytest

import scgray
from scgray.cli.summary import finish
from scgray.model.emissions import CarCurve, Emissions, TableCurve

TRIPS = pd.DataFrame({"origin": [1], "destination": [2], "trips": [1000]})
KEYS = {"length_unit": "mi", "time_unit": "min"}


def load(links=None, network=KEYS, leader=None, **others):
    """One road of 10 miles, which 1,000 trips drive at 30 mph, or at 40 with its capacity doubled."""
    road = {"from": 1, "to": 2, "capacity": 1000, "b": 1, "power": 1}
    road |= links or {"length": 10, "free_flow_time": 10}
    leader = {"kind": "capacity", "candidates": TRIPS.set_axis(["from", "to", "upper"], axis=1)} | (
        leader or {}
    )
    return scgray.load(
        network={"links": pd.DataFrame([road]), "demand": TRIPS, **network}, leader=leader, **others
    )


def appraisal(problem):
    decision = pd.DataFrame({"from": [1], "to": [2], "value": [1000]})
    return scgray.assign(problem, decision=decision, appraise=True).summary["appraisal"]


@pytest.mark.parametrize(
    ("links", "network"),
    [
        (None, KEYS),
        ({"length (km)": 16.09344, "free_flow_time (s)": 600}, {}),
        (
            {"length": 52800, "free_flow_time": 10},
            {"length_unit": "ft", "time_scale": 1 / 60, "time_unit": "h"},
        ),
        ({"length (mi)": 10, "speed (mph)": 60}, {"time_scale": 0.01}),
    ],
)
def test_a_car_emits_343_grams_a_mile_at_30_mph_in_any_units(links, network):
    assert appraisal(load(links, network))["co2_before"] == pytest.approx(3.432, abs=5e-4)


def test_tables_by_class_periods_and_the_price():
    per_mile = pd.DataFrame({"speed": [50, 20], "grams_per_mile": [300, 600]})
    classes = [
        {"name": "vans", "share": 0.5},
        {"name": "electric", "share": 0.25, "co2": pd.DataFrame({"speed": [50], "g/km": [0]})},
        {"name": "cars", "share": 0.25, "co2": pd.DataFrame({"speed (mph)": [0, 35], "g/km": [450, 100]})},
    ]
    keys = {
        "network": KEYS | {"co2": per_mile},
        "classes": classes,
        "periods": [{"name": "day", "weight": 2}],
    }
    free, total = appraisal(load(**keys)), appraisal(load(**keys, leader={"co2_price": 100}))
    tonnes = [own[key] for own in total["classes"] for key in ("co2_before", "co2")]
    assert tonnes == pytest.approx([5, 4, 0, 0, 0.75 * 1.609344, 0.5 * 1.609344])
    assert total["periods"][0]["co2"] == pytest.approx(total["co2"] / 2)
    assert total["co2_savings"] == pytest.approx(100 * (1 + 0.25 * 1.609344))
    assert total["net_benefit"] - free["net_benefit"] == pytest.approx(total["co2_savings"])


@pytest.mark.filterwarnings("ignore::scgray.ScgrayWarning")
@pytest.mark.parametrize(
    ("links", "network", "cause"),
    [
        (None, {"time_unit": "min"}, "network.length_unit is not set"),
        (None, {"length_unit": "mi"}, "network.time_unit is not set"),
        ({"length": 10, "speed": 60}, {}, "network.length_unit is not set"),
        ({"free_flow_time": 10}, KEYS, "has no lengths"),
    ],
)
def test_without_speeds_there_is_no_figure_and_a_price_is_an_error(links, network, cause):
    assert not [key for key in appraisal(load(links, network)) if "co2" in key]
    with pytest.raises(scgray.InputError, match=f"leader.co2_price needs .*{cause}"):
        load(links, network, {"co2_price": 50})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("speed,grams\n10,200", "grams_per_km"),
        ("speed,grams_per_km\n10,200\n10,300", "line 3.*also on line 2"),
        ("speed,grams_per_km\n10,-2", "line 2.*negative"),
        ("speed,grams_per_km\n10,200\n,100", "line 3.*empty"),
        ("speed (knots),grams_per_km\n10,200", "not a known unit"),
        ("speed,grams_per_km,grams_per_mile\n10,2,3", "Keep one"),
        ("speed,grams_per_km\n", "no rows"),
    ],
)
def test_a_bad_table_is_named_with_its_fault(tmp_path, text, cause):
    (tmp_path / "co2.csv").write_text(text)
    with pytest.raises(scgray.InputError, match=f"co2.csv.*{cause}"):
        load(network=KEYS | {"co2": str(tmp_path / "co2.csv")})


def test_slopes_and_least_emissions_match_a_scan():
    emissions = Emissions((CarCurve(), TableCurve((20.0, 50.0, 70.0, 99.0), (300, 100, 200, 150))), 1, 1 / 60)
    time = np.geomspace(0.2, 30, 2001)
    length, step = np.ones(len(time)), 1e-7 * time
    difference = emissions.tonnes(length, time + step) - emissions.tonnes(length, time - step)
    assert emissions.slope(length, time) == pytest.approx(difference / (2 * step), rel=1e-4, abs=1e-10)
    least = np.minimum.accumulate(emissions.tonnes(length, time)[:, ::-1], axis=1)[:, ::-1]
    assert emissions.least_tonnes(length, time) == pytest.approx(least, rel=5e-3)
    assert (emissions.least_tonnes(length, time) <= least * (1 + 1e-12)).all()
    assert np.isfinite(emissions.slope(np.array([0.0, 1]), np.zeros(2))).all()


def test_the_summary_and_the_report_show_it(tmp_path, capsys):
    table = pd.DataFrame({"speed": [20, 50], "grams_per_mile": [600, 300]})
    leader = {"objective": "net_benefit", "co2_price": 100, "investment_weight": 0.0, "max_links": 1}
    result = scgray.solve(load(network=KEYS | {"co2": table}, leader=leader), effort=0.1, out=tmp_path)
    finish(result, as_json=False, quiet=False)
    assert "5 tonnes before, 4 after (rough" in "".join(capsys.readouterr())
    page = (tmp_path / "report.html").read_text()
    assert all(text in page for text in ("CO2, tonnes", "5 → 4", "CO2 savings", "a rough figure"))
    assert appraisal(scgray.load(tmp_path / "scenario.toml"))["net_benefit"] == pytest.approx(5100)


def test_a_limit_on_a_classs_co2_is_met_exactly():
    """Its 500 cars emit 2.5 tonnes at 30 mph and 2.25 at 35, which needs a capacity of 1,400."""
    table = pd.DataFrame({"speed": [20, 50], "grams_per_mile": [600, 300]})
    problem = load(
        classes=[{"name": "old", "share": 0.5, "co2": table}, {"name": "new", "share": 0.5}],
        requirements=[{"measure": "co2", "class": "old", "at_most": 2.25}],
    )
    assert scgray.solve(problem, effort=0.2).decision["value"].item() == pytest.approx(400, abs=1)
