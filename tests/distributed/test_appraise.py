import pandas as pd
import pytest

import scgray

pytestmark = [pytest.mark.usefixtures("embedded_ray"), pytest.mark.filterwarnings("ignore:.*take turns")]


def test_workers_appraise_as_one_process_does():
    problem = scgray.load("hearn-toll-3", variations=[{"name": "base"}, {"name": "high", "demand": 1.2}])
    options = {f"to {end}": pd.DataFrame({"from": [5], "to": end, "value": 2.0}) for end in (7, 9)}
    here, there = (scgray.appraise(problem, options, workers=workers).options for workers in (None, 2))
    pd.testing.assert_frame_equal(here, there)


@pytest.mark.parametrize("compute", [{"workers": 2}, {"shards": 2}])
def test_the_mean_over_draws_is_the_same_on_ray(compute):
    problem = scgray.load("hearn-toll-3", uncertainty={"value_of_time": [0.6, 1.4], "draws": 2})
    there = scgray.solve(problem, max_evals=60, **compute)
    here = scgray.solve(problem, method="adjoint", start=there, max_evals=1)
    assert there.objective == pytest.approx(here.objective, rel=1e-6)
    assert there.objective < there.baseline_objective
