import inspect
from dataclasses import fields

import pytest

import scgray
from scgray.runs.compute import Compute


@pytest.mark.parametrize("function", [scgray.solve, scgray.compare, scgray.sweep, scgray.assign, scgray.Pool])
def test_help_names_every_compute_argument(function):
    assert {field.name for field in fields(Compute)} <= inspect.signature(function).parameters.keys()


def test_a_misspelt_compute_argument_is_named():
    with pytest.raises(TypeError, match="Did you mean 'threads'"):
        scgray.assign("hearn-toll-3", thread=1)
