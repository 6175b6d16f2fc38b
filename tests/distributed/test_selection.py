import pytest

import scgray


@pytest.mark.slow
@pytest.mark.usefixtures("embedded_ray")
def test_workers_share_the_runs_of_a_curve():
    problem = scgray.load("hearn-toll-3", leader={"candidates": "all", "max_links": [1, 5]})
    result = scgray.solve(problem, workers=2)
    assert result.curve["links_chosen"].tolist() == [1, 5]
    assert result.curve["objective"].tolist() == pytest.approx([2361.164, 2253.918], abs=0.005)
