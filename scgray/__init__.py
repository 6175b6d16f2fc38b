"""Optimal tolls and road capacity under selfish routing.

The names in `__all__`, and `scgray.torch`, are the public interface. Everything else is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from scgray._assign import assign as assign
    from scgray._candidates import candidates as candidates
    from scgray._check import check as check
    from scgray._compare import compare as compare
    from scgray._examples import demo_city as demo_city
    from scgray._examples import examples as examples
    from scgray._examples import fetch as fetch
    from scgray._load import load as load
    from scgray._pool import Pool as Pool
    from scgray._result import Result as Result
    from scgray._result import read_result as read_result
    from scgray._solve import solve as solve
    from scgray._sweep import sweep as sweep
    from scgray.model.errors import InputError as InputError
    from scgray.model.errors import ScgrayWarning as ScgrayWarning
    from scgray.model.errors import SolverError as SolverError
    from scgray.model.problem import Problem as Problem

__version__ = "0.1.0"

# Loaded on first use, so that `scgray --help` starts at once.
_HOMES = {
    "InputError": "model.errors",
    "Pool": "_pool",
    "Problem": "model.problem",
    "Result": "_result",
    "ScgrayWarning": "model.errors",
    "SolverError": "model.errors",
    "assign": "_assign",
    "candidates": "_candidates",
    "check": "_check",
    "compare": "_compare",
    "demo_city": "_examples",
    "examples": "_examples",
    "fetch": "_examples",
    "load": "_load",
    "read_result": "_result",
    "solve": "_solve",
    "sweep": "_sweep",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'scgray' has no attribute {name!r}")
    return getattr(import_module(f"scgray.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
