"""The libraries of the `gis` extra, imported only when a file needs one."""

from importlib import import_module
from typing import Any

from scgray.model.errors import InputError


def gis_library(name: str, task: str) -> Any:
    """`task` begins the message if it is not installed, as in "roads.gpkg: reading it"."""
    try:
        return import_module(name)
    except ImportError:
        raise InputError(
            f'{task} needs {name.partition(".")[0]}. Install it with: pip install "scgray[gis]"'
        ) from None
