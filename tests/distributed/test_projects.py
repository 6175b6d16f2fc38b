"""The search for projects on several engines."""

import pytest

import scgray


@pytest.mark.usefixtures("embedded_ray")
def test_workers_repeat_the_search_of_one_engine():
    city = scgray.demo_city(links=200, od_pairs=200, kind="projects")
    alone, pooled = scgray.solve(city), scgray.solve(city, workers=2)
    assert pooled.summary["details"] == alone.summary["details"]
    assert pooled.history[["evaluations", "objective"]].equals(alone.history[["evaluations", "objective"]])


@pytest.mark.slow
@pytest.mark.usefixtures("embedded_ray")
def test_shards_prove_the_same_set():
    city = scgray.demo_city(links=200, od_pairs=200, kind="projects")
    assert scgray.solve(city, shards=2).decision.equals(scgray.solve(city).decision)
