"""Gaps and sides in demand, and formats that are not read."""

import h5py
import numpy as np
import pytest

from tests.inputs import read, said, sound, table, trips

RING = table("from,to,capacity,time\n1,2,900,1\n2,3,900,1\n3,1,900,1")


@pytest.fixture
def omx(tmp_path):
    def write(cells, missing=None, **lookups):
        with h5py.File(tmp_path / "d.omx", "w") as file:
            file["data/am"] = cells
            if missing is not None:
                file["data/am"].attrs["NA"] = missing
            for name, (zones, side) in lookups.items():
                file[f"lookup/{name}"] = zones
                if side is not None:
                    file[f"lookup/{name}"].attrs["DIM"] = side
        return tmp_path / "d.omx"

    return write


@pytest.mark.parametrize(
    ("value", "missing"), [(-1, -1), (99999, [99999.0]), (1e30, 1e30), (99999, "99999"), (np.nan, None)]
)
def test_missing_cells_in_omx_are_no_trips(omx, value, missing):
    problem, findings = read(RING, omx(np.float32([[value, 5], [value, 0]]), missing, taz=([1, 2], None)))
    assert trips(problem) == {("1", "2"): 5}
    assert "row 2: trips is empty or marked as missing, and counts as 0." in said(findings.warnings)


@pytest.mark.parametrize(
    ("lookups", "key"),
    [
        ({"a": ([1, 2], 0), "b": ([3, 1], 1)}, None),
        ({"a": ([1, 2], [0]), "b": ([3, 1], [1])}, "a"),
        ({"origins": ([1, 2], None), "destinations": ([3, 1], None)}, "origins"),
        ({"a": ([1, 2], None), "b": ([3, 1], None)}, ["a", "b"]),
    ],
)
def test_rows_and_columns_have_their_own_lookups(omx, lookups, key):
    assert trips(sound(RING, omx([[5, 0], [0, 7]], **lookups), lookup=key)) == {("1", "3"): 5, ("2", "1"): 7}


def test_a_matrix_need_not_be_square(omx):
    assert trips(sound(RING, omx([[5, 7]], a=([1], None), b=([3, 2], None)))) == {
        ("1", "3"): 5,
        ("1", "2"): 7,
    }
    assert "has no lookup for its columns" in said(read(RING, omx([[0, 5], [7, 0]], a=([1, 2], 0)))[1].errors)


@pytest.mark.parametrize("gap", ["", "NaN", "NA"])
def test_gaps_on_the_diagonal_need_no_word(write, gap):
    for text in (f",1,2\n1,{gap},5\n2,0,{gap}", f"o,d,trips\n1,1,{gap}\n1,2,5"):
        assert trips(sound(RING, write("d.csv", text))) == {("1", "2"): 5}


@pytest.mark.parametrize(
    ("corner", "pair", "warns"),
    [("To/From", "21", False), ("O\\D", "12", False), ("dest_taz", "21", True), ("to", "12", True)],
)
def test_the_corner_says_what_the_rows_are(write, corner, pair, warns):
    demand = write("d.csv", f"{corner},1,2\n1,0,5\n2,0,0")
    problem, findings = read(RING, demand)
    assert (list(trips(problem)), bool(findings.warnings)) == ([tuple(pair)], warns)
    assert list(trips(sound(RING, demand, matrix_rows="destinations"))) == [("2", "1")]


def test_labels_that_are_missing(write):
    assert "column 4 has no zone label" in said(
        read(RING, write("d.csv", "z,1,2,\n1,0,5,1\n2,0,0,1"))[1].errors
    )
    for text in ("z,1,,2\n1,0,,5\n2,0,,0", "1,2,3\n1,0,5,0\n2,0,0,0\n3,0,0,0"):
        assert trips(sound(RING, write("d.csv", text))) == {("1", "2"): 5}


def test_slopes_are_scaled_and_added_as_trips_are(write):
    demand = write("d.csv", "o,d,trips,slope\n1,2,5,0.5\n1,2,5,0.25\n1,3,0,")
    problem = read(RING, demand, demand_function="linear", demand_scale=2)[0]
    assert problem.classes[0].demand.slope.tolist() == [1.5]
    assert "'slope' has no effect" in said(read(RING, demand)[1].warnings)
    demand = write("d.csv", "o,d,trips,slope\n1,2,5,\n1,3,5,-1")
    found = said(read(RING, demand, demand_function="linear")[1].errors)
    assert "line 2: slope is empty" in found
    assert "line 3: slope '-1' is negative" in found
    assert "has no column 'slope'" in said(read(RING, demand_function="linear")[1].errors)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.osm", '<?xml version="1.0"?>\n<osm version="0.6">', "is OpenStreetMap XML"),
        ("a.xml", '<roads>\n<road id="1"/>', "is XML"),
        ("a.211", "t nodes\na 1 0 0\nt links\na 1 2 1 c", "is an Emme transaction file"),
        ("a.ver", bytes(range(256)), "is a Visum version file"),
        ("a.json", '[{"from": 1}]', "is JSON, but not a GeoJSON"),
    ],
)
def test_a_format_that_is_not_read_is_named(write, name, content, cause):
    assert cause in said(read(write(name, content))[1].errors)
