"""GIS files in, and the coordinate system and curved links out again."""

import json
import sys
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import scgray
from scgray.io.shapes import POINT, as_binary, as_text, points_of
from scgray.report.map.geopackage import geopackage_bytes
from tests.inputs import assert_same, read, said, sound, table
from tests.report.reading import map_of

pyogrio, pyproj = pytest.importorskip("pyogrio"), pytest.importorskip("pyproj")
arrow, parquet = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")

UTM = "EPSG:32632"
LINKS = table(
    """link_id,from_node_id,to_node_id,direction,capacity_ab,capacity_ba,travel_time_ab,travel_time_ba,allowed_uses
    1,1,2,0,900,800,1.5,2,auto
    2,2,3,1,700,,3,,auto
    3,1,3,-1,,600,,4,auto
    4,1,3,0,,,,,walk"""
)
NODES = table("node_id,is_centroid\n1,0\n2,0\n3,1")
PLACES = np.array([[0, 0], [1000, 0], [1000, 1000]]) + np.array([500_000.0, 5_200_000.0])
BEND = np.array([500_500.0, 5_199_700.0])
LINES = [np.array([PLACES[0], BEND, PLACES[1]]), PLACES[1:], PLACES[[0, 2]], PLACES[[0, 2]]]


def write_layer(path, layer, frame, geometry, crs=UTM):
    kind = "Point" if layer == "nodes" else "LineString"
    binary = [as_binary(points, POINT) if layer == "nodes" else as_binary(points) for points in geometry]
    if path.suffix == ".parquet":
        geo = {"primary_column": "geom", "columns": {"geom": {"crs": pyproj.CRS(crs).to_json_dict()}}}
        content = arrow.Table.from_pandas(frame.assign(geom=binary))
        parquet.write_table(content.replace_schema_metadata({"geo": json.dumps(geo)}), path)
    elif path.suffix == ".csv":
        texts = [as_text(np.atleast_2d(points)).replace("LINESTRING", kind) for points in geometry]
        frame.assign(WKT=texts).to_csv(path, index=False)
    else:
        columns = [column.to_numpy() for _, column in frame.items()]
        driver = {".sqlite": "SQLite"}.get(path.suffix)
        about = {"layer": layer, "driver": driver, "geometry_type": kind, "crs": crs, "append": path.exists()}
        with warnings.catch_warnings(action="ignore"):  # a shapefile's names are cut short
            pyogrio.raw.write(path, np.array(binary, object), columns, frame.columns, **about)
    return path


def saved(folder, ending):
    """The network's keys. A format with layers has both tables in one file."""
    if ending in ("gpkg", "sqlite"):
        path = write_layer(folder / f"model.{ending}", "links", LINKS, LINES)
        return {"links": write_layer(path, "nodes", NODES, PLACES)}
    if ending == "zip":
        saved(folder, "shp")
        with zipfile.ZipFile(folder / "model.zip", "w") as archive:
            for part in [*folder.glob("links.*"), *folder.glob("nodes.*")]:
                archive.write(part, part.name)
        return {"links": folder / "model.zip"}
    return {
        "links": write_layer(folder / f"links.{ending}", "links", LINKS, LINES),
        "nodes": write_layer(folder / f"nodes.{ending}", "nodes", NODES, PLACES),
        "crs": UTM if ending == "csv" else None,
    }


@pytest.mark.parametrize("ending", ["gpkg", "sqlite", "shp", "zip", "geojson", "parquet", "csv"])
def test_every_format_reads_the_same(tmp_path, ending):
    problem = sound(**saved(tmp_path, ending))
    network = problem.network
    assert_same(problem, sound(LINKS, nodes=NODES))
    assert (network.crs, network.coordinates.tolist()) == (UTM, PLACES.tolist())
    assert [network.shape[0].tolist(), network.shape[1].tolist()] == [
        LINES[0].tolist(),
        LINES[0][::-1].tolist(),
    ]
    assert network.shape[2:].tolist() == [None, None]


@pytest.mark.parametrize("ending", ["gpkg", "shp", "zip", "geojson", "parquet"])
def test_a_damaged_file_is_an_input_error(tmp_path, ending):
    keys = saved(tmp_path, ending)
    whole, rng = keys["links"].read_bytes(), np.random.default_rng(0)
    for cut in (20, len(whole) // 2):
        keys["links"].write_bytes(whole[:cut])
        problem, findings = read(**keys)
        assert keys["links"].name in said(findings.errors) or problem.network.link_count == 4
    for _ in range(5):
        damaged = np.frombuffer(whole, np.uint8).copy()
        damaged[rng.integers(16, min(len(whole), 4000), 8)] = rng.integers(0, 256, 8)
        keys["links"].write_bytes(damaged.tobytes())
        problem, findings = read(**keys)
        assert problem or findings.errors


def test_a_shapefile_s_other_files_count(tmp_path):
    keys = saved(tmp_path, "shp")
    before, columns = sound(**keys).checksums, tmp_path / "links.dbf"
    columns.write_bytes(columns.read_bytes().replace(b"900", b"901"))
    assert sound(**keys).checksums["network.links"] != before["network.links"]
    columns.unlink()
    assert "needs links.dbf beside it" in said(read(**keys)[1].errors)


def test_a_layer_is_chosen_by_its_columns_or_by_name(tmp_path):
    path = write_layer(tmp_path / "m.gpkg", "today", LINKS, LINES)
    write_layer(path, "planned", LINKS.assign(capacity_ab=5), LINES)
    assert "Name one after the file, as in 'm.gpkg#today'" in said(read(path)[1].errors)
    assert sound(f"{path}#planned").network.capacity[0] == 5
    assert "has no layer 'past'" in said(read(f"{path}#past")[1].errors)


def test_lengths_and_places_come_from_the_lines(tmp_path):
    links = table("from,to,capacity,speed_kph\n1,2,900,60\n2,3,900,60")
    network = sound(write_layer(tmp_path / "l.gpkg", "roads", links, LINES[:2])).network
    assert network.free_flow_time == pytest.approx([2 * np.hypot(0.5, 0.3), 1], rel=5e-3)
    assert network.coordinates.tolist() == PLACES.tolist()


def test_links_are_moved_into_the_nodes_system(tmp_path):
    to_degrees = pyproj.Transformer.from_crs(UTM, 4326, always_xy=True).transform
    nodes = write_layer(
        tmp_path / "n.gpkg", "nodes", NODES, np.column_stack(to_degrees(*PLACES.T)), "EPSG:4326"
    )
    network = sound(write_layer(tmp_path / "l.gpkg", "links", LINKS, LINES), nodes=nodes).network
    assert network.shape[0][1] == pytest.approx(to_degrees(*BEND))


def test_demand_as_parquet(tmp_path):
    matrix = pd.DataFrame([[0, 5.0], [7.0, 0]], index=["2", "1"], columns=["2", "1"])
    matrix.to_parquet(tmp_path / "d.parquet")
    assert sound(LINKS, tmp_path / "d.parquet").trips.tolist() == [7, 5]


def test_the_map_and_the_exports_keep_curves_and_system(tmp_path):
    scgray.assign(sound(**saved(tmp_path, "gpkg"))).save(tmp_path / "run")
    result = scgray.read_result(tmp_path / "run")
    assert map_of(result)["links"]["bends"] == {"0": [38462, 0], "1": [38462, 0]}
    assert len(result.plot("congestion").axes[0].collections[0].get_segments()) == 4

    first = json.loads(result.geojson(tmp_path / "l.geojson").read_text())["features"][0]
    longitude, latitude = first["geometry"]["coordinates"][1]
    assert (longitude, latitude) == pytest.approx((9.00657, 46.95083), abs=1e-4)

    (tmp_path / "out.gpkg").write_bytes(geopackage_bytes(result._run))
    about, _, geometry, columns = pyogrio.raw.read(tmp_path / "out.gpkg", "links")
    assert (about["crs"], points_of(geometry[0]).tolist()) == (UTM, LINES[0].tolist())
    assert columns[list(about["fields"]).index("flow")].tolist() == result.flows["flow"].tolist()
    assert pyogrio.read_info(tmp_path / "out.gpkg", "nodes")["features"] == 3


def test_without_the_extra_the_message_says_what_to_install(tmp_path, monkeypatch):
    keys = saved(tmp_path, "gpkg")
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    assert 'pip install "scgray[gis]"' in said(read(**keys)[1].errors)


@given(arrays(float, st.tuples(st.integers(2, 5), st.just(2)), elements=st.floats(-1e7, 1e7)))
def test_a_line_survives_text_and_binary(points):
    for form in (as_text(points), as_binary(points), as_binary(points).hex()):
        np.testing.assert_array_equal(points_of(form), points)


@given(st.binary(max_size=60), st.integers(0, 7))
def test_any_bytes_give_points_or_nothing(rest, kind):
    points = points_of(bytes([1, kind, 0, 0, 0]) + rest)
    assert points is None or (points.shape[1] == 2 and np.isfinite(points).all())


def test_parts_are_joined_and_heights_dropped():
    assert points_of("MULTILINESTRING Z ((0 1 9, 2 3 9), (2 3 9, 4 5 9))").tolist() == [
        [0, 1],
        [2, 3],
        [2, 3],
        [4, 5],
    ]


def test_lines_without_node_ids_join_the_nodes_at_their_ends(tmp_path):
    path = write_layer(
        tmp_path / "l.gpkg", "roads", LINKS.drop(columns=["from_node_id", "to_node_id"]), LINES
    )
    assert "give network.nodes with coordinates" in said(read(path)[1].errors)
    nodes = NODES.assign(x=PLACES[:, 0] + 0.1, y=PLACES[:, 1])
    assert_same(sound(path, nodes=nodes), sound(LINKS, nodes=NODES))
    assert "row 2: its line has an end at which" in said(read(path, nodes=nodes[:2])[1].errors)


def zipped(folder, archive, inside):
    with zipfile.ZipFile(archive, "w") as file:
        for part in [*folder.glob("links.*"), *folder.glob("nodes.*")]:
            file.write(part, f"{inside}/{part.name}")
            file.writestr(f"__MACOSX/{inside}/._{part.name}", "")
    return archive


@pytest.mark.parametrize("name", ["plain", "new!", "a;b", "{x} #1?"])
@pytest.mark.parametrize("ending", ["gpkg", "shp", "zip"])
def test_any_path_and_a_zipped_folder(tmp_path, name, ending):
    (plain := tmp_path / "source").mkdir()
    keys = saved(plain, "gpkg" if ending == "gpkg" else "shp")
    expected = read(**keys)[0]
    if ending == "zip":
        keys = {"links": zipped(plain, tmp_path / f"{name}.zip", f"{name}/2024")}
    else:
        moved = plain.rename(tmp_path / name)
        keys = {key: moved / path.name for key, path in keys.items() if path}
    problem, findings = read(**keys)
    assert findings.errors == []
    assert_same(problem, expected)
