import pandas as pd
import pytest

import scgray

pytestmark = [pytest.mark.usefixtures("embedded_ray"), pytest.mark.filterwarnings("ignore:.*take turns")]


def test_workers_appraise_as_one_process_does():
    problem = scgray.load("hearn-toll-3", variations=[{"name": "base"}, {"name": "high", "demand": 1.2}])
    options = {f"to {end}": pd.DataFrame({"from": [5], "to": end, "value": 2.0}) for end in (7, 9)}
    here, there = (scgray.appraise(problem, options, workers=workers).options for workers in (None, 2))
    pd.testing.assert_frame_equal(here, there)
