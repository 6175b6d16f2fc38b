import csv
import json
import tempfile
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import scgray
from scgray.io.tables.csv_output import read_own_csv, write_csv
from scgray.io.tables.ids import match_key
from scgray.routes.graph import has_route
from tests.inputs import LINK_VALUES, SAMPLES, TOWN_SCENARIO, ends, one_pair, trips

# Random networks are implausible, and the warnings say so.
pytestmark = pytest.mark.filterwarnings("ignore::scgray.ScgrayWarning")

names = st.text("abZ019 é東,;\"'=-_.", min_size=1, max_size=5).filter(lambda name: name == name.strip())
numbers = st.integers(0, 10**13).map(str)
amounts = st.floats(1e-3, 1e6).map(lambda value: float(f"{value:.12g}"))


@st.composite
def cities(draw, ids):
    """A ring of links, so that every pair has a route, and a matrix of trips."""
    nodes = draw(st.lists(ids, min_size=2, max_size=4, unique_by=match_key))
    column = st.lists(amounts, min_size=len(nodes), max_size=len(nodes))
    links = pd.DataFrame(
        {"from": nodes, "to": nodes[1:] + nodes[:1], **{name: draw(column) for name in LINK_VALUES}}
    )
    return links, pd.DataFrame({node: draw(column) for node in nodes}, index=nodes)


def long_form(matrix):
    return matrix.stack().rename_axis(["origin", "destination"]).reset_index(name="trips")


def as_frames(links, matrix, folder):
    return {"links": links, "demand": matrix}


def as_csv(links, matrix, folder):
    write_csv(links, folder / "l")
    write_csv(long_form(matrix), folder / "d")
    return {"links": folder / "l", "demand": folder / "d"}


def as_european_matrix(links, matrix, folder):
    links.to_csv(folder / "l", index=False, sep=";", decimal=",", encoding="utf-16")
    matrix.to_csv(folder / "d", sep=";", decimal=",", encoding="utf-16")
    return {"links": folder / "l", "demand": folder / "d", "decimal": ","}


def as_workbook(links, matrix, folder):
    with pd.ExcelWriter(folder / "b.xlsx") as writer:
        links.to_excel(writer, sheet_name="roads", index=False)
        matrix.to_excel(writer, sheet_name="od")
    return {"links": folder / "b.xlsx", "demand": folder / "b.xlsx"}


def as_gmns_and_omx(links, matrix, folder):
    gmns = {"from": "from_node_id", "to": "to_node_id", "capacity": "VDF_cap1", "free_flow_time": "VDF_fftt1"}
    write_csv(links.rename(columns=gmns), folder / "link.csv")
    with h5py.File(folder / "d", "w") as file:
        file["data/trips"], file["lookup/zone"] = matrix.to_numpy(), [zone.encode() for zone in matrix.index]
    return {"links": folder / "link.csv", "demand": folder / "d"}


def as_tntp(links, matrix, folder):
    order = ["from", "to", "capacity", "length", "free_flow_time", "b", "power", "speed", "toll"]
    links.assign(speed=0)[order].to_csv(
        folder / "n.tntp", sep="\t", header=False, index=False, lineterminator=";\n"
    )
    blocks = [
        f"Origin {o}\n" + "".join(f"{d} : {v};" for d, v in row.items()) for o, row in matrix.iterrows()
    ]
    (folder / "d").write_text("\n".join(blocks))
    return {"links": folder / "n.tntp", "demand": folder / "d"}


# Other programs do not escape formulas, so they cannot write these ids as text.
plain_names = names.filter(lambda name: name[0] not in "='")


@pytest.mark.parametrize(
    ("save", "ids"),
    [
        (as_frames, names),
        (as_csv, names),
        (as_european_matrix, plain_names),
        (as_workbook, plain_names),
        (as_gmns_and_omx, names),
        (as_tntp, numbers),
    ],
)
@settings(max_examples=20)
@given(data=st.data())
def test_every_format_round_trips(save, ids, data):
    links, matrix = data.draw(cities(ids))
    with tempfile.TemporaryDirectory() as folder:
        problem = scgray.load(network=save(links, matrix, Path(folder)))
    assert ends(problem) == list(zip(links["from"], links["to"], strict=True))
    for name in LINK_VALUES:
        assert getattr(problem.network, name).tolist() == links[name].tolist()
    assert trips(problem) == {pair: volume for pair, volume in matrix.stack().items() if pair[0] != pair[1]}


@given(st.lists(st.tuples(st.text("=+-@'\t\r\n ,\"1aN.é", max_size=4), st.floats()), min_size=1, max_size=6))
def test_own_csv_round_trips_and_holds_no_formula(rows):
    frame = pd.DataFrame(rows, columns=["link", "=value"])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        write_csv(frame, path)
        pd.testing.assert_frame_equal(read_own_csv(path, ["link", "class"]), frame, check_exact=True)
        with path.open(newline="", encoding="utf-8") as file:
            cells = [row[0] for row in csv.reader(file)]
    assert not [cell for cell in cells if cell.lstrip().startswith(tuple("=+-@")) and not cell[1:2].isdigit()]


FRAGMENTS = [
    b"",
    b",",
    b";",
    b"\t",
    b"\n",
    b'"',
    b"-",
    b"0",
    b"1e308",
    b"nan",
    b":",
    b"~",
    b"\xff",
    b"\0",
    b"Origin",
]
edits = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 12), st.sampled_from(FRAGMENTS)), min_size=1, max_size=3
)


@pytest.mark.parametrize(
    ("sample", "table", "key"),
    [
        ("town/links.csv", "network", "links"),
        ("town/town_net.tntp", "network", "links"),
        ("town/demand.csv", "network", "demand"),
        ("town/matrix.csv", "network", "demand"),
        ("town/town_trips.tntp", "network", "demand"),
        ("town/nodes.csv", "network", "nodes"),
        ("town/town_node.tntp", "network", "nodes"),
        ("town/candidates.csv", "leader", "candidates"),
        ("format-1/tolls.toml", None, None),
    ],
)
@settings(max_examples=25)
@given(edits=edits)
def test_a_mutated_file_gives_a_result_or_an_input_error(sample, table, key, edits):
    content = bytearray((SAMPLES / sample).read_bytes())
    for share, length, fragment in edits:
        start = int(share * len(content))
        content[start : start + length] = fragment
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, Path(sample).name)
        path.write_bytes(content)
        result = scgray.check(TOWN_SCENARIO, **{table: {key: path}}) if table else scgray.check(path)
    assert result.errors or result.summary["total_trips"] > 0
    assert json.loads(json.dumps(result.summary, allow_nan=False)) == result.summary


@given(
    links=st.lists(st.tuples(st.integers(1, 6), st.integers(1, 6), st.booleans()), max_size=14),
    first_through=st.integers(0, 4),
)
def test_reachability_agrees_with_a_closure(links, first_through):
    table = pd.DataFrame([(0, 1, False), *links], columns=["from", "to", "closed"]).assign(capacity=1, time=1)
    network = scgray.load(
        network={"links": table, "demand": one_pair(0, 1), "first_thru_node": first_through}
    ).network
    barred = table["closed"].to_numpy()
    joined = np.zeros((network.node_count,) * 2, dtype=bool)
    joined[network.tail[~barred], network.head[~barred]] = True
    for node in np.flatnonzero(network.through):
        joined |= np.outer(joined[:, node], joined[node])
    origin, destination = np.nonzero(~np.eye(network.node_count, dtype=bool))
    assert has_route(network, barred, origin, destination).tolist() == joined[origin, destination].tolist()
