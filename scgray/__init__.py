"""Optimal tolls and road capacity under selfish routing.

The names in `__all__`, and `scgray.torch`, are the public interface. Everything else is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from scgray._version import __version__ as __version__

if TYPE_CHECKING:
    from scgray.api.appraise import appraise as appraise
    from scgray.api.assign import assign as assign
    from scgray.api.campaign import campaign as campaign
    from scgray.api.candidates import candidates as candidates
    from scgray.api.check import check as check
    from scgray.api.compare import compare as compare
    from scgray.api.doctor import doctor as doctor
    from scgray.api.examples import demo_city as demo_city
    from scgray.api.examples import examples as examples
    from scgray.api.examples import fetch as fetch
    from scgray.api.load import load as load
    from scgray.api.pool import Pool as Pool
    from scgray.api.solve import solve as solve
    from scgray.api.sweep import sweep as sweep
    from scgray.methods.method import Method as Method
    from scgray.methods.method import State as State
    from scgray.model.errors import InputError as InputError
    from scgray.model.errors import ScgrayWarning as ScgrayWarning
    from scgray.model.errors import SolverError as SolverError
    from scgray.model.problem import Problem as Problem
    from scgray.runs.result import Result as Result
    from scgray.runs.result import read_result as read_result

# Loaded on first use, so that `scgray --help` starts at once.
_HOMES = {
    "InputError": "model.errors",
    "Method": "methods.method",
    "Pool": "api.pool",
    "Problem": "model.problem",
    "Result": "runs.result",
    "ScgrayWarning": "model.errors",
    "SolverError": "model.errors",
    "State": "methods.method",
    "appraise": "api.appraise",
    "assign": "api.assign",
    "campaign": "api.campaign",
    "candidates": "api.candidates",
    "check": "api.check",
    "compare": "api.compare",
    "demo_city": "api.examples",
    "doctor": "api.doctor",
    "examples": "api.examples",
    "fetch": "api.examples",
    "load": "api.load",
    "read_result": "runs.result",
    "solve": "api.solve",
    "sweep": "api.sweep",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'scgray' has no attribute {name!r}")
    return getattr(import_module(f"scgray.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
