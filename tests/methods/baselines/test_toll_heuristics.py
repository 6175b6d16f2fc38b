"""rMCT, EMCDT and CT against the paper's scores and a closed form."""

import pandas as pd
import pytest

import scgray
from tests.methods.variants import percent

PUBLISHED = {  # method: the authors' δ, and their score
    "hearn-toll-2": {"rmct": (0.1, 110), "emcdt": (1e-4, 108), "ct": (0.001, 104)},
    "hearn-toll-3": {"rmct": (0.1, 77.5), "emcdt": (1e-4, 75.9), "ct": (0.001, 77.3)},
    "sioux-falls-toll": {"rmct": (0.001, 21.3), "emcdt": (1e-4, 62.8), "ct": (0.001, 20.9)},
    "barcelona-toll": {"rmct": (0.01, 78.7), "emcdt": (1e-4, 88.4), "ct": (0.01, 83.6)},
}
HEURISTICS = ["rmct", "emcdt", "ct"]


@pytest.mark.parametrize("method", HEURISTICS)
@pytest.mark.parametrize(
    "name", [*list(PUBLISHED)[:3], pytest.param("barcelona-toll", marks=pytest.mark.slow)]
)
def test_published_scores_with_the_authors_delta_and_the_default(scenario, name, method):
    problem = scgray.load(name if name.startswith("hearn") else scenario(name))
    delta, published = PUBLISHED[name][method]
    for options in ({"delta": delta}, {}):
        result = scgray.solve(problem, method=method, **options)
        assert result.status == "converged"
        assert percent(result) <= published + 3


def test_the_answer_is_the_last_iterate_even_if_it_does_harm():
    result = scgray.solve("hearn-toll-2", method="ct")
    assert result.history["objective"].min() < result.baseline_objective < result.objective


def pigou(tolled):
    """One trip crosses a bridge, and then takes a road with time 1 + x or one with time 2."""
    links = pd.DataFrame({"from": [1, 2, 2, 3], "to": [2, 4, 3, 4], "b": [1, 1, 0, 0]})
    return scgray.load(
        network={
            "links": links.assign(capacity=1, free_flow_time=1, power=1),
            "demand": pd.DataFrame({"origin": [1], "destination": [4], "trips": [1]}),
        },
        leader={"kind": "toll", "candidates": links.loc[tolled, ["from", "to"]], "value_of_time": 3},
    )


@pytest.mark.parametrize("method", HEURISTICS)
def test_pigou_s_toll_is_found_in_money(method):
    result = scgray.solve(pigou([1]), method=method, delta=0.001)
    assert result.decision["value"].item() == pytest.approx(3 * 0.5, abs=0.01)
    assert result.summary["details"]["delta"] == 0.001


def test_ct_leaves_a_link_that_nobody_can_avoid():
    result = scgray.solve(pigou([0]), method="ct")
    assert (result.status, result.iterations, result.decision["value"].item()) == ("converged", 1, 0)
