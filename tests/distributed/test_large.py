"""A problem that is large enough to sample, on workers and on shards."""

import pytest

import scgray

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("embedded_ray")]


@pytest.mark.parametrize("layout", [{"workers": 2}, {"shards": 2}], ids=str)
@pytest.mark.parametrize("kind", ["toll", "projects"])
def test_a_sampled_search_reports_figures_of_the_whole_demand(kind, layout):
    city = scgray.demo_city(links=1000, od_pairs=520_000, kind=kind)
    result = scgray.solve(city, max_evals=30, **layout)

    assert result.summary["details"]["sample"]["of_pairs"] == city.pair_count
    assert result.objective < result.baseline_objective
    priced = scgray.assign(city, decision=result.decision, gap=1e-8)
    assert result.objective == pytest.approx(priced.objective, rel=1e-5)
