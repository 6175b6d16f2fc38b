"""Small networks as planning tools write them, each with a fault that is easy to read past."""

import tomllib
from pathlib import Path

import pytest

import scgray
from tests.inputs import read, said

CASES = Path(__file__).resolve().parents[1] / "cases" / "files"

# The case, the keys that it is given, the total travel time, and the one warning, if any.
SOLVED = [
    ("all-centroids", {"cross_zones": True}, 11_500, ""),
    (
        "blank-capacity",
        {"default_capacity": {"primary": 500}, "length_unit": "m", "speed_unit": "km/h"},
        690,
        "",
    ),
    ("bpr-ab", {}, 11_500, ""),
    ("dest-down", {}, 500.0075, ""),
    ("direction-ab-ba", {}, 11_500, ""),
    (
        "direction-ab-ba",
        {"columns": {"capacity": "capacity_ab", "free_flow_time": "travel_time_ab"}},
        11_500,
        "",
    ),
    ("direction-column", {}, 11_500, ""),
    ("empty-volume", {}, 500.0075, "line 4: volume is empty"),
    ("feet-as-miles", {}, 1_150, "Lengths are taken to be in ft"),
    ("feet-as-miles", {"length_unit": "ft"}, 1_150, ""),
    ("geojson-nodes", {}, 11_500, ""),
    ("inf-time", {}, 11_500, "line 3: free_flow_time is infinite, so the link is closed"),
    ("mixed-time-units", {}, 60_000, ""),
    ("movement-ban", {}, 10_000, ""),
    ("r-rownames", {}, 11_500, ""),
    ("same-column-twice", {}, 11_500, ""),
    ("through-centroids", {}, 13_520, "no route may cross 1 zone node ('3')"),
    ("through-centroids", {"cross_zones": False}, 13_520, ""),
    ("through-centroids", {"cross_zones": True}, 4_020, ""),
    ("tntp-per-lane", {}, 23_000, ""),
    ("tntp-per-lane", {"capacity_per_lane": True}, 23_000, ""),
    ("toll-ignored", {}, 10_000, "have no effect on routes. Set network.toll_factor"),
    ("toll-ignored", {"toll_factor": 0.02}, 11_000, ""),
    ("vdf-plf", {}, 34_000, ""),
    ("vdf-toll", {"toll_factor": 1}, 11_000, ""),
    ("walk-links", {}, 11_500, ""),
    ("whole-capacity-times-lanes", {}, 31_050, "no lane carries 5,400"),
    ("whole-capacity-times-lanes", {"capacity_per_lane": False}, 31_050, ""),
    ("car-forward", {}, 2_300, ""),
    ("conic-columns", {}, 4_000, ""),
    ("conic-columns", {"delay": "bpr"}, 2_300, "'conic_a', 'conic_b' are ignored"),
    ("conical-alpha", {}, 1_061.233, ""),
    ("cube-ab-fromto", {}, 11_500, ""),
    ("demand-modes", {}, 4_823.438, "'trip_mode' is ignored, but seems to hold modes"),
    ("gmns-pce", {}, 6_800, ""),
    ("implied-oneway", {}, 2_300, ""),
    ("lanes-each-way", {}, 6_900, ""),
    ("no-cars", {}, 2_300, ""),
    # 13 (1 + 0.15 (x / 1000)⁴) = 7 (1 + 0.15 (2 − x / 1000)⁴) at x = 448.82
    ("oneway-backwards-dropped", {}, 26_158.250, ""),
    ("oneway-twins", {}, 2_300, ""),
    ("period-hours", {}, 3_954.294, ""),
    ("period-hours", {"capacity_scale": 1}, 9_268.704, ""),
    ("reverse-cost", {}, 2_300, ""),
    ("split-link-id", {"ignore_columns": ["link_id"]}, 3_450, ""),
    ("two-way-lanes", {}, 6_900, ""),
    ("underscore-twin", {}, 11_500, "zone is read from the column 'zone_id', not from '_zone_id'"),
    ("zero-lanes", {}, 2_300, "line 3: lanes is 0, so the link is closed"),
]
REFUSED = {
    "all-centroids": "may not cross centroids, and these would have to. If the zones are junctions too, set "
    "network.cross_zones = true",
    "blank-capacity": "line 2: capacity is empty. Fill it in, or set network.default_capacity",
    "matrix-blank-label": "line 1: column 3 has no zone label",
    "matsim-xml": "is MATSim XML, which is not read. Export the links as CSV",
    "split-link-id": 'already used on line 2. To number the links by row, set network.ignore_columns = ["link_id"]',
    "tntp-empty-cell": "line 8: free_flow_time is empty",
    "visum-net": "is a Visum file, which is not read. Export the links as CSV",
}


def read_case(name, **keys):
    def file(*patterns):
        return next((path for pattern in patterns for path in (CASES / name).glob(pattern)), None)

    links, demand = file("link*", "net*", "n.net", "roads.*"), file("demand*", "trips*")
    if links.suffix == ".gpkg":
        pytest.importorskip("pyogrio")
    scenario = tomllib.loads(path.read_text()) if (path := file("*.toml")) else {}
    keys = {**scenario.get("network", {}), **keys, "links": links, "demand": demand}
    return read(**keys, nodes=file("nodes.*"), classes=scenario.get("classes"))


def test_every_case_is_tested():
    assert {path.name for path in CASES.iterdir()} == {case[0] for case in SOLVED} | REFUSED.keys()


@pytest.mark.parametrize(("name", "keys", "total", "warning"), SOLVED)
def test_the_right_total(name, keys, total, warning):
    problem, findings = read_case(name, **keys)
    assert findings.errors == []
    assert len(findings.warnings) == bool(warning)
    assert warning in said(findings.warnings)
    assert scgray.assign(problem).total_travel_time == pytest.approx(total)


@pytest.mark.parametrize("name", REFUSED)
def test_the_cause_is_named(name):
    (error,) = read_case(name)[1].errors
    assert REFUSED[name] in error
