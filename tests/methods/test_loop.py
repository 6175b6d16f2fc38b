from importlib import import_module

import pytest

import scgray
from scgray.methods import loop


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


def test_a_start_that_a_limit_cut_short_is_reported_also_after_resuming(tmp_path):
    arguments = {"method": "dolmd", "start": "rmct", "max_iter": 50, "out": tmp_path, "report": False}
    for resume in (False, True):
        with pytest.warns(scgray.ScgrayWarning, match="start, rmct, met a limit after 50 iterations"):
            result = scgray.solve("hearn-toll-3", resume=resume, **arguments)
        assert result.method == "dolmd"
        assert "start, rmct, met a limit" in result.message


def test_a_start_that_converged_is_not_remarked_on():
    assert "start" not in scgray.solve("hearn-toll-3", method="adjoint", start="rmct").message


def test_every_checkpoint_holds_the_state_of_its_own_iteration(tmp_path, monkeypatch):
    saved = []
    monkeypatch.setattr(loop, "_SECONDS_BETWEEN_CHECKPOINTS", 0.0)
    monkeypatch.setattr(loop, "_MOST_TIME_ON_CHECKPOINTS", float("inf"))
    monkeypatch.setattr(
        import_module("scgray.api.solve"), "write_checkpoint", lambda _, kept, file: saved.append(kept)
    )
    scgray.solve("hearn-toll-3", method="silmd", max_iter=5, out=tmp_path, report=False)
    assert {(kept.iterations, kept.state["moves"]) for kept in saved} == {
        (done, done) for done in range(1, 6)
    }
