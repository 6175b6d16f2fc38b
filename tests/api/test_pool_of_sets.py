"""What a `Pool` makes of decisions that are built or not."""

import numpy as np
import pandas as pd
import pytest

import scgray


def test_a_pool_prices_sets_and_refuses_what_has_no_meaning():
    links = pd.DataFrame({"from": 1, "to": 2, "capacity": [10, 20], "free_flow_time": [1, 2]})
    trips = pd.DataFrame({"origin": [1], "destination": [2], "trips": [25]})
    closures = pd.DataFrame({"project": ["a", "b"], "action": "close", "cost": 1, "link": [1, 2]})
    problem = scgray.load(
        network={"links": links, "demand": trips}, leader={"kind": "projects", "candidates": closures}
    )
    with scgray.Pool(problem, workers=1) as pool:
        assert pool.objectives([[1, 1], [1, 0]]) == pytest.approx([np.inf, 25 * 2 * (1 + 0.15 * 1.25**4)])
        with pytest.raises(scgray.InputError, match=r"built \(1\) or not"):
            pool.objectives([[0.5, 0]])
        with pytest.raises(scgray.InputError, match="no gradients"):
            pool.gradients([[0, 0]])
