import pandas as pd
import pytest

import scgray
from scgray.scenario.keys.variation import BASE, VariationKeys
from scgray.scenario.variation import in_words, varied

LINKS = pd.DataFrame({"from": "A", "to": "B", "capacity": [1, 2], "time": [1, 2], "b": 1, "power": 1})
DEMAND = pd.DataFrame({"origin": ["A"], "destination": "B", "trips": 1.5})


@pytest.mark.filterwarnings("ignore:.*beyond capacity")
@pytest.mark.parametrize("classes", [None, [{"name": "a", "share": 0.5}, {"name": "b", "share": 0.5}]])
def test_multipliers_apply_on_top_of_the_scenarios_own(classes):
    network = {"links": LINKS.assign(toll=[1, 0]), "demand": DEMAND, "demand_scale": 2, "toll_factor": 0.5}
    leader = {"kind": "toll", "candidates": pd.DataFrame({"link": [1]}), "value_of_time": 2}
    problem = scgray.load(network=network, leader=leader, classes=classes)
    world = varied(problem, VariationKeys(name="x", demand=2, value_of_time=4, capacity=0.5))
    flow = scgray.assign(world, decision=pd.DataFrame({"link": [1], "value": 3})).flows["flow"]
    # 1 + 2x + (1 + 3) / 8 = 2 + 2(6 − x)
    assert flow.tolist() == pytest.approx([3.125, 2.875])
    assert varied(problem, BASE) is problem


def test_overrides_come_first_and_find_their_files_beside_the_plan(tmp_path):
    DEMAND.assign(trips=5).to_csv(tmp_path / "future.csv", index=False)
    problem = scgray.load(network={"links": LINKS, "demand": DEMAND, "demand_scale": 2})
    keys = VariationKeys(name="x", demand=1.1, network={"demand": "future.csv", "demand_scale": None})
    assert varied(problem, keys, tmp_path).trips.sum() == pytest.approx(5.5)
    assert in_words(keys) == [
        "demand × 1.1",
        "network.demand = future.csv",
        "network.demand_scale = the default",
    ]
    with pytest.raises(scgray.InputError, match="Did you mean 'demand_scale'"):
        varied(problem, VariationKeys(name="x", network={"demand_scal": 2}))
