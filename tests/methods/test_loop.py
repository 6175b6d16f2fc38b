import pytest

import scgray


@pytest.mark.parametrize("limit", [{"max_evals": 3}, {"time_limit": 0}])
def test_a_first_method_that_uses_up_the_limit_is_the_one_named(limit):
    result = scgray.solve("hearn-toll-3", start="rmct", **limit)
    assert (result.method, result.status) == ("rmct", "limit")
    assert "auto never ran" in result.message
    assert set(result.history["method"]) <= {"rmct"}


def test_a_first_method_that_converges_on_its_last_evaluation_leaves_nothing_either():
    needed = scgray.solve("hearn-toll-3", method="rmct").evaluations
    result = scgray.solve("hearn-toll-3", start="rmct", method="adjoint", max_evals=needed)
    assert (result.method, result.status) == ("rmct", "limit")
    assert (
        scgray.solve("hearn-toll-3", start="rmct", method="adjoint", max_evals=needed + 2).method == "adjoint"
    )
