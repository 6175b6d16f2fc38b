"""The split between equally dear routes, against closed forms."""

import numpy as np
import pandas as pd
import pytest

import scgray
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
