import h5py
import numpy as np
import pandas as pd
import pytest

import scgray
from scgray import ScgrayWarning
from tests.inputs import LINK_VALUES, TOWN, assert_same, ends, errors, one_pair, town, trips

LONG = pd.read_csv(TOWN / "demand.csv")
MATRIX = pd.read_csv(TOWN / "matrix.csv", index_col=0).rename(columns=int)
SQUARE = MATRIX.loc[MATRIX.columns].rename_axis(index=None)


def write_omx(path, matrices, lookups):
    with h5py.File(path, "w") as file:
        for group, members in (("data", matrices), ("lookup", lookups)):
            for name, values in members.items():
                file[f"{group}/{name}"] = np.asarray(values)
    return path


@pytest.mark.parametrize(
    "frame",
    [
        LONG,
        LONG.astype(str),
        LONG.convert_dtypes(),
        LONG.set_index(["origin", "destination"]),
        LONG.iloc[::-1],
        LONG.pivot(index="origin", columns="destination", values="trips"),
        MATRIX,
        MATRIX.reset_index(),
        SQUARE,
    ],
)
def test_dataframes_in_every_shape(frame):
    assert trips(town(demand=frame)) == trips(town())


@pytest.mark.parametrize("corner", ["", "0", "origin\\destination"])
def test_a_matrix_is_matched_by_label(write, corner):
    text = (TOWN / "matrix.csv").read_text().replace("zone", corner).replace(",0", ",")
    assert trips(town(demand=write("m.csv", text))) == trips(town())


def test_totals_around_a_matrix_are_left_out(write):
    with pytest.warns(ScgrayWarning, match="totals"):
        problem = town(demand=write("m.csv", ",3,4,Total\n1,5,6,11\n2,0,7,7\nTotal,5,13,18"))
    assert trips(problem) == {("1", "3"): 5, ("1", "4"): 6, ("2", "4"): 7}


def test_numbers_without_labels_are_refused(write):
    for demand in (
        write("bare.csv", SQUARE.to_csv(header=False, index=False)),
        write("long.csv", LONG.to_csv(header=False, index=False)),
        pd.DataFrame(SQUARE.to_numpy()),
        SQUARE.reset_index(drop=True),
    ):
        assert "A matrix needs zone labels" in errors(network={"demand": demand})


def test_repeated_labels_in_a_matrix(write):
    assert "zone '3' has two columns" in errors(network={"demand": write("m.csv", ",3,3\n1,5,6")})
    assert "line 3: zone '1' already has line 2" in errors(network={"demand": write("m.csv", ",3\n1,5\n1,6")})


def test_omx_matrices_and_lookups(tmp_path):
    path = write_omx(tmp_path / "d.omx", {"am": SQUARE}, {"taz": SQUARE.index.to_numpy().astype("S")})
    assert trips(town(demand=path)) == trips(town())
    write_omx(path, {"am": SQUARE, "pm": -SQUARE}, {"taz": SQUARE.index, "district": [1, 1, 2, 2]})
    assert "Set network.matrix to one of 'am', 'pm'" in errors(network={"demand": path})
    assert "Set network.lookup" in errors(network={"demand": path, "matrix": "am"})
    assert trips(town(demand=path, matrix="am", lookup="taz")) == trips(town())
    found = errors(network={"demand": path, "matrix": "pm", "lookup": "taz"})
    assert "matrix 'pm', row 1: trips '-120.25' is negative" in found
    write_omx(path, {"am": SQUARE.sort_index().sort_index(axis=1)}, {})
    with pytest.warns(ScgrayWarning, match="zones 1 to 4"):
        assert trips(town(demand=path)) == trips(town())


def test_an_omx_file_that_claims_a_vast_matrix_is_refused(tmp_path):
    with h5py.File(tmp_path / "d.omx", "w") as file:
        file.create_dataset("data/am", shape=(10**6, 10**6), dtype="f8", chunks=(10, 10))
    assert "more than 50,000 zones" in errors(network={"demand": tmp_path / "d.omx"})


def test_zero_and_intrazonal_trips_are_dropped_and_repeats_added(write):
    demand = write("d.csv", "o,d,trips\n4,2,1\n1,1,9\n1,2,0\n99,1,0\n1,3,2\n4,2,3")
    with pytest.warns(ScgrayWarning, match="line 7: the pair from '4' to '2' is also on line 2"):
        problem = town(demand=demand, demand_scale=10)
    assert list(trips(problem).items()) == [(("1", "3"), 20), (("4", "2"), 40)]
    assert "has no trips between different zones" in errors(network={"demand": one_pair(1, 1)})


def test_pairs_without_a_route_are_listed_or_dropped_knowingly(write):
    network = {
        "links": pd.read_csv(TOWN / "links.csv").iloc[:-1],
        "demand": write("d.csv", "o,d,trips\n4,2,7\n1,4,1\n3,1,5\n9,1,2"),
    }
    found = errors(network=network)
    assert "2 OD pairs with 12 trips: from '4' to '2' (line 2), from '3' to '1' (line 4)" in found
    assert "line 5: zone '9' is not in the network, and has 2 trips" in found
    with pytest.warns(ScgrayWarning, match="They are dropped"):
        assert trips(town(**network, drop_unroutable=True)) == {("1", "4"): 1}


def test_flows_far_beyond_capacity_hint_at_units():
    with pytest.warns(ScgrayWarning, match="far beyond capacity"):
        town(demand_scale=24)


def test_sioux_falls_as_csv_xlsx_and_omx(scenario, tmp_path):
    expected = scgray.load(scenario("sioux-falls"))
    links = pd.DataFrame(ends(expected), columns=["from", "to"])
    links = links.assign(**{name: getattr(expected.network, name) for name in LINK_VALUES})
    matrix = pd.Series(trips(expected)).unstack(fill_value=0)
    links.to_csv(tmp_path / "l.csv", index=False)
    links.to_excel(tmp_path / "l.xlsx", index=False)
    matrix.to_csv(tmp_path / "d.csv")
    matrix.to_excel(tmp_path / "d.xlsx")
    write_omx(tmp_path / "d.omx", {"all": matrix}, {"zone": matrix.index.astype(int)})
    for files in (("l.csv", "d.csv"), ("l.xlsx", "d.xlsx"), ("l.csv", "d.omx")):
        assert_same(
            scgray.load(network={"links": tmp_path / files[0], "demand": tmp_path / files[1]}), expected
        )
