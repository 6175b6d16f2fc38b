"""The public surface as a set of lines. `python -m tests.released.surface` prints it, to pin a release."""

import inspect
import json
import tempfile
import warnings
from pathlib import Path
from typing import get_args

import pandas as pd
import pydantic
import typer
from typer.testing import CliRunner

import scgray
import scgray.torch
from scgray.cli.main import app
from scgray.methods.catalogue import METHODS, Options
from scgray.scenario.schema import Scenario

SAMPLES = Path(__file__).parents[1] / "samples"
_CLASSES = [{"name": "cars", "share": 0.8}, {"name": "vans", "share": 0.2, "value_of_time": 2}]


def python_names():
    for module in (scgray, scgray.torch):
        for name in module.__all__:
            item = getattr(module, name)
            yield f"name {name}"
            if inspect.isfunction(item):
                yield from _parameters(name, item)
    for owner in (scgray.Result, scgray.Pool, scgray.torch.EquilibriumLayer):
        for name in {*vars(owner), *getattr(owner, "__annotations__", ())}:
            if not name.startswith("_") or name in ("__enter__", "__exit__"):
                yield f"attribute {owner.__name__}.{name}"
                if inspect.isfunction(item := getattr(owner, name, None)):
                    yield from _parameters(f"{owner.__name__}.{name}", item)
    for owner in (scgray.Pool, scgray.torch.EquilibriumLayer):
        yield from _parameters(owner.__name__, owner)
    yield from (f"option {name}" for name in Options.__annotations__)
    yield from (f"method {name}" for name in METHODS)


def _parameters(name, function):
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        place = f" at {position}" if parameter.kind is parameter.POSITIONAL_OR_KEYWORD else ""
        yield f"parameter {name}({parameter.name}){place}"
        if parameter.default is not parameter.empty:
            yield f"default {name}({parameter.name}={parameter.default!r})"


def commands():
    root = typer.main.get_command(app)
    for name, command in {"scgray": root, **root.commands}.items():
        yield f"command {name}"
        arguments = [parameter for parameter in command.params if not parameter.opts[0].startswith("-")]
        for parameter in command.params:
            if parameter in arguments:
                yield f"argument {name} {arguments.index(parameter)} {parameter.name}"
            else:
                yield from (f"flag {name} {flag}" for flag in (*parameter.opts, *parameter.secondary_opts))


def scenario_keys(model=Scenario, prefix=""):
    for name, field in model.model_fields.items():
        yield f"key {prefix}{name}"
        for kind in (field.annotation, *get_args(field.annotation)):
            if inspect.isclass(kind) and issubclass(kind, pydantic.BaseModel):
                yield from scenario_keys(kind, f"{name}.")


def outputs(folder):
    """Every kind of run but a sweep, which needs Ray. The tests of sweeps compare with its stored sample."""
    classes = scgray.load("hearn-toll-3", classes=_CLASSES, leader={"per_class": True})
    town = SAMPLES / "inputs" / "town" / "town.toml"
    scgray.solve(town, max_iter=2, out=folder / "auto")
    scgray.solve(classes, method="silmd", max_iter=2, out=folder / "classes")
    scgray.assign("hearn-toll-3", out=folder / "assign")
    scgray.compare("braess-capacity", methods="ioa,so", max_iter=2, out=folder / "compare")
    for kind in ("toll", "capacity"):
        scgray.candidates("hearn-toll-3", kind=kind, top=2, out=folder / "candidates")
    CliRunner().invoke(app, ["report", str(folder / "auto"), "--skims", "--geojson"])
    for file in folder.glob("*/*"):
        name = f"{file.parent.name}/{file.name}"
        yield f"file {name}"
        if file.suffix == ".csv":
            yield from (f"column {name} {column}" for column in pd.read_csv(file, encoding="utf-8-sig"))
        elif file.name == "result.json":
            yield from (f"entry {name} {key}" for key in _keys(json.loads(file.read_text("utf-8"))))
    yield from (f"entry check {key}" for key in scgray.check(town).summary)
    yield from (f"column examples {column}" for column in scgray.examples())


def _keys(value, prefix=""):
    if isinstance(value, list):
        for item in value:
            yield from _keys(item, prefix)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield prefix + key
            yield from _keys(item, f"{prefix}{key}.")


def surface():
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        return {*python_names(), *commands(), *scenario_keys(), *outputs(Path(folder))}


if __name__ == "__main__":
    print("\n".join(sorted(surface())))
