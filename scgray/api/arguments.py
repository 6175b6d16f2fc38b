"""The compute arguments that every public function that runs something takes."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from typing_extensions import TypedDict

from scgray.methods.catalogue import Options
from scgray.runs.compute import Compute

Function = TypeVar("Function", bound=Callable[..., Any])


class EngineArguments(TypedDict, total=False):
    """Where each engine runs. `Compute` has the defaults and the checks."""

    threads: int | None
    device: str
    engine: str
    shards: int | None
    address: str | None
    wait: float | None


class ComputeArguments(EngineArguments, total=False):
    workers: int | None


class SearchArguments(ComputeArguments, Options):
    """With the method's options."""


def lists_compute(function: Function) -> Function:
    """Name in the signature, for `help()`, the compute arguments that the function takes through `**`."""
    signature = inspect.signature(function)
    *own, rest = signature.parameters.values()
    listed = [
        inspect.Parameter(name, rest.KEYWORD_ONLY, default=getattr(Compute, name), annotation=kind)
        for name, kind in ComputeArguments.__annotations__.items()
        if name not in signature.parameters
    ]
    has_options = SearchArguments in rest.annotation.__args__
    parameters = [*own, *listed, *([rest] if has_options else [])]
    function.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    return function


def split_compute(arguments: Mapping[str, Any]) -> tuple[Compute, dict[str, Any]]:
    """The checked compute arguments, and the method's options."""
    options = dict(arguments)
    given = {name: options.pop(name) for name in ComputeArguments.__annotations__ if name in options}
    return Compute.of(**given), options
