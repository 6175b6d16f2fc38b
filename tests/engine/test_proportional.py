"""The split between equally dear routes, against closed forms."""

import signal

import numpy as np
import pandas as pd
import pytest

import scgray
from scgray.engine import proportional
from scgray.methods import job
from tests.inputs import table

pytestmark = pytest.mark.filterwarnings("ignore:.*far beyond capacity")


def assigned(links, demand, classes=None, **options):
    network = {"links": table(links), "demand": table("origin,destination,trips\n" + demand)}
    return scgray.assign(scgray.load(network=network, classes=classes), **options)


def test_pairs_and_classes_with_one_choice_split_alike():
    """From C, a third go by road x and the rest by y, whoever they are and wherever they began."""
    links = "link,from,to,capacity,time,b,power\na,A,C,9,1,1,1\nb,B,C,9,1,1,1\nx,C,D,10,1,1,1\ny,C,D,20,1,1,1"
    classes = [{"name": "car", "share": 0.8}, {"name": "truck", "share": 0.2, "pce": 2, "value_of_time": 3}]
    users = assigned(links, "A,D,30\nB,D,60\nC,D,15", classes, select_links=["x"]).select_link
    found = users.set_index(["class", "origin"])["flow"].sort_index()
    assert found.tolist() == pytest.approx(np.outer([0.8, 0.2], [10, 20, 5]).ravel())


def test_a_barred_class_leaves_the_others_to_split_alike():
    links = "link,from,to,capacity,time,b,power\nx,A,B,10,1,1,1\ny,A,B,10,1,1,1"
    classes = [{"name": name, "share": share} for name, share in (("a", 0.2), ("b", 0.6), ("c", 0.2))]
    classes[2]["barred"] = pd.DataFrame({"link": ["x"]})
    flows = assigned(links, "A,B,100", classes).flows
    assert flows[["flow_a", "flow_b", "flow_c"]].to_numpy() == pytest.approx(
        np.array([[12.5, 37.5, 0], [7.5, 22.5, 20]])
    )


def test_roads_of_one_fixed_time_share_equally():
    links = "link,from,to,capacity,time,b,power\nx,A,B,10,2,0,1\ny,A,B,10,2,0,1\nz,A,B,10,1,1,1"
    assert assigned(links, "A,B,50").flows["flow"].tolist() == pytest.approx([20, 20, 10])


@pytest.mark.parametrize("system_optimum", [False, True])
def test_like_classes_have_their_share_of_every_link(system_optimum):
    classes = [{"name": "a", "share": 0.25}, {"name": "b", "share": 0.75}]
    flows = scgray.assign(scgray.load("hearn-toll-3", classes=classes), system_optimum=system_optimum).flows
    assert flows["flow_a"].to_numpy() == pytest.approx(flows["flow"].to_numpy() / 4, abs=1e-6)


TWO_ROADS = "link,from,to,capacity,time,b,power,toll\nx,A,B,10,1,1,1,1\ny,A,B,20,2,1,1,0"
TWO_CLASSES = [{"name": "a", "share": 0.25}, {"name": "b", "share": 0.75}]


def tolled(classes=None, toll_factor=1):
    network = {"links": table(TWO_ROADS), "demand": table("origin,destination,trips\nA,B,50")}
    leader = {"kind": "toll", "candidates": pd.DataFrame({"link": ["x"]})}
    return scgray.load(network=network | {"toll_factor": toll_factor}, classes=classes, leader=leader)


def appraised(problem):
    return scgray.assign(problem, decision=pd.DataFrame({"link": ["x"], "value": [1]}), appraise=True)


@pytest.fixture
def not_quick(monkeypatch):
    monkeypatch.setattr(proportional, "_QUICK_SIZE", 0)


def test_connectors_of_vast_capacity_share_equally():
    links = "link,from,to,capacity,time,b,power\nx,A,B,1e12,2,0.15,4\ny,A,B,1e12,2,0.15,4"
    flows = assigned(links, "A,B,80", TWO_CLASSES).flows
    assert flows[["flow_a", "flow_b"]].to_numpy() == pytest.approx(np.array([[10, 30], [10, 30]]))


def test_one_class_grows_no_bushes_unasked(monkeypatch):
    monkeypatch.delattr(proportional, "grow_bushes")
    assert appraised(tolled()).select_link["flow"].tolist() == pytest.approx([20])
    assert len(scgray.solve("hearn-toll-3", method="adjoint", max_iter=3).select_link)


@pytest.mark.filterwarnings("ignore:toll_factor and value_of_time")
def test_nor_on_a_large_network_whose_tolls_are_not_weighed_as_cash(monkeypatch, not_quick):
    """The new toll moves 5 of the 30 on x, and all 50 trips cost 0.5 more."""
    monkeypatch.delattr(proportional, "grow_bushes")
    with pytest.warns(scgray.ScgrayWarning, match="zones do not add up"):
        result = appraised(tolled(toll_factor=1e-9))
    assert result.summary["appraisal"]["revenue"] == pytest.approx(2 * 25 - 30)
    assert result.zones["benefit"].sum() == pytest.approx(-25)


@pytest.mark.parametrize(
    ("bound", "cause"), [("_MOST_ENTRIES", "too many routes"), ("_MOST_WORK", "no such split was found")]
)
def test_a_fit_gives_up_at_its_bounds_and_says_so(monkeypatch, bound, cause):
    monkeypatch.setattr(proportional, bound, 0)
    with pytest.warns(scgray.ScgrayWarning, match=cause):
        flows = assigned(
            "link,from,to,capacity,time,b,power\nx,A,B,10,1,1,1\ny,A,B,90,1,1,1", "A,B,50", TWO_CLASSES
        ).flows
    assert flows["flow"].tolist() == pytest.approx([5, 45])


def test_an_interrupt_ends_a_fit(monkeypatch, not_quick):
    grow = proportional.grow_bushes

    def interrupting(*arguments):
        signal.raise_signal(signal.SIGINT)  # a second would raise at once
        return grow(*arguments)

    monkeypatch.setattr(proportional, "grow_bushes", interrupting)
    monkeypatch.delattr(proportional, "logit_shares")
    with pytest.raises(KeyboardInterrupt):
        appraised(tolled(TWO_CLASSES))
    with pytest.warns(scgray.ScgrayWarning, match="not split alike, as the run was interrupted"):
        result = scgray.solve(tolled(TWO_CLASSES), method="adjoint")
    assert result.flows["flow"].sum() == pytest.approx(50)


def test_the_time_limit_ends_a_fit(monkeypatch, not_quick):
    monkeypatch.setattr(job, "_LEAST_SECONDS_TO_FINISH", 1e-9)
    with pytest.warns(scgray.ScgrayWarning, match="not split alike, as the time limit"):
        scgray.solve(tolled(TWO_CLASSES), method="adjoint", time_limit=1e-9)
