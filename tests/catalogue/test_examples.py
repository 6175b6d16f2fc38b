import hashlib
import threading
from dataclasses import replace
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pytest

import scgray
from scgray import InputError, ScgrayWarning
from scgray.catalogue import download
from scgray.catalogue import examples as catalogue
from scgray.scenario.network.plausibility import least_mean_load
from tests.inputs import TOWN, assert_same, town, trips

NAMES = [name for name in catalogue.catalogue() if not name.startswith("demo-")]


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.delenv("SCGRAY_DATA", raising=False)
    for module in (catalogue, download):
        monkeypatch.setattr(module, "cache_folder", lambda: tmp_path / "cache")
    return tmp_path / "cache"


@pytest.fixture
def served(tmp_path, monkeypatch):
    """The folder from which a loopback server offers the sample town as the data of `anaheim`."""
    example = catalogue.find_example("anaheim")
    folder = tmp_path / "server" / example.dataset.origin
    folder.mkdir(parents=True)
    contents = {
        "links": (TOWN / "town_net.tntp").read_bytes(),
        "demand": (TOWN / "town_trips.tntp").read_bytes(),
    }
    for key, content in contents.items():
        (folder / example.dataset.files[key]).write_bytes(content)
    sha256 = {key: hashlib.sha256(content).hexdigest() for key, content in contents.items()}
    monkeypatch.setitem(
        catalogue.catalogue(), "anaheim", replace(example, dataset=replace(example.dataset, sha256=sha256))
    )
    server = HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path / "server"))
    monkeypatch.setattr(catalogue, "HOST", f"http://127.0.0.1:{server.server_port}")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    threading.Thread(target=server.serve_forever, args=(0.01,)).start()
    yield folder
    server.shutdown()
    server.server_close()


@pytest.mark.parametrize("name", NAMES)
def test_a_named_scenario_equals_its_file_and_loads_without_warnings(name, scenario, monkeypatch):
    if (path := scenario(name)) == name:
        pytest.skip("needs the scenario files in ../shared")
    monkeypatch.setenv("SCGRAY_DATA", str(path.parents[1] / "networks"))
    named, expected = scgray.load(name), scgray.load(path)
    assert_same(named, expected)
    assert (named.source, named.checksums["settings"]) == (name, expected.checksums["settings"])
    assert named.checksums.get("leader.candidates") == expected.checksums.get("leader.candidates")
    listed = scgray.examples().set_index("name").loc[name]
    assert (listed.links, listed.od_pairs, listed.available) == (
        named.network.link_count,
        named.pair_count,
        True,
    )


def test_small_scenarios_need_no_download():
    table = scgray.examples()
    available = table[table.available]
    assert available.name.tolist() == [
        "demo-city",
        "demo-scheme",
        "braess-capacity",
        "hearn-toll-2",
        "hearn-toll-3",
    ]
    for row in available.itertuples():
        problem = scgray.load(row.name)
        periods, classes = len(problem.every_period), len(problem.classes)
        assert problem.network.link_count == periods * row.links
        assert problem.pair_count == periods * classes * row.od_pairs
        assert (problem.leader.kind, scgray.fetch(row.name).downloaded) == (row.kind, [])


def test_fetch_fills_the_cache_once_and_repairs_it(served, cache):
    with pytest.raises(InputError, match="Run `scgray fetch anaheim`"):
        scgray.load("anaheim")
    fetched = scgray.fetch("anaheim")
    assert fetched.downloaded == ["Anaheim_net.tntp", "Anaheim_trips.tntp"]
    assert "academic research" in fetched.terms
    assert "Transportation Networks" in fetched.citation
    assert trips(scgray.load("anaheim")) == trips(town())
    assert scgray.fetch("anaheim").downloaded == []
    fetched.files[1].write_text("Origin 1\n2 : 5;")
    with pytest.warns(ScgrayWarning, match="differs from the published file"):
        scgray.load("anaheim")
    assert scgray.fetch("anaheim").downloaded == ["Anaheim_trips.tntp"]


@pytest.mark.parametrize(("fault", "cause"), [("gone", "404"), ("altered", "wrong checksum")])
def test_a_failed_download_says_where_to_put_which_files(served, cache, fault, cause):
    file = served / "Anaheim_net.tntp"
    file.unlink() if fault == "gone" else file.write_text("something else")
    with pytest.raises(InputError, match=cause) as raised:
        scgray.fetch("anaheim")
    assert "/Anaheim/Anaheim_trips.tntp" in str(raised.value)
    assert str(cache / "anaheim") in str(raised.value)
    assert not list(cache.rglob("*.tntp"))


def test_demo_city_is_seeded():
    first, again, other = (scgray.demo_city(links=400, od_pairs=600, seed=seed) for seed in (1, 1, 2))
    assert first.checksums == again.checksums != other.checksums


@pytest.mark.parametrize(
    ("links", "od_pairs", "kind"), [(100, 1, "toll"), (600, 992, "capacity"), (5000, 3000, "toll")]
)
def test_demo_city_has_the_size_asked_for(links, od_pairs, kind):
    problem = scgray.demo_city(links=links, od_pairs=od_pairs, kind=kind)
    network = problem.network
    assert (problem.pair_count, problem.leader.kind) == (od_pairs, kind)
    assert network.link_count == pytest.approx(links, rel=0.15)
    assert np.isfinite(network.coordinates).all()
    assert not network.through[network.zone_nodes].any()
    assert network.congestible[problem.leader.link].all()
    assert 0 < least_mean_load(network, problem.classes) < 1.3


@pytest.mark.parametrize("arguments", [{"links": 5}, {"od_pairs": 1e4}, {"seed": -1}, {"kind": "ramp"}])
def test_demo_city_refuses_nonsense(arguments):
    with pytest.raises(InputError, match=f"{next(iter(arguments))} must be"):
        scgray.demo_city(**arguments)
