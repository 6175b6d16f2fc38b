"""A scenario in another world: with more or less demand, value of time or capacity, or with other keys."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from scgray.io.findings import Findings
from scgray.model.problem import Problem
from scgray.scenario.assemble import assemble
from scgray.scenario.draft import Draft, resolve_override
from scgray.scenario.keys.variation import MULTIPLIERS, OVERRIDES, VariationKeys


def varied(problem: Problem, variation: VariationKeys, folder: Path | None = None) -> Problem:
    """The problem read again with the variation's keys, whose relative paths start at `folder`.

    Raises an `InputError` as `scgray.load` does, and warns only of what the problem itself did not.
    """
    overrides = {
        name: resolve_override(name, given, folder or Path.cwd()) for name, given in _overrides(variation)
    }
    if overrides:
        problem = read_again(problem, overrides)
    if multiplied := _multiplied_keys(problem, variation):
        problem = read_again(problem, multiplied)
    return problem


def in_words(variation: VariationKeys) -> list[str]:
    """Each change, such as "demand × 1.1" or "leader.upper = 5"."""
    factors = ((name.replace("_", " "), getattr(variation, name)) for name in MULTIPLIERS)
    words = [f"{name} × {factor:.12g}" for name, factor in factors if factor != 1]
    for name, given in _overrides(variation):
        keys = (
            {f"{name}.{key}": value for key, value in given.items()}
            if isinstance(given, dict)
            else {name: given}
        )
        words += [f"{key} = {value_in_words(value)}" for key, value in keys.items()]
    return words


def value_in_words(value: Any) -> str:
    if isinstance(value, pd.DataFrame):
        return f"a table of {len(value):,} rows"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key} = {value_in_words(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(value_in_words, value))}]"
    if isinstance(value, Path):
        return value.name
    if callable(value):
        return getattr(value, "__name__", type(value).__name__)
    return "the default" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def _overrides(variation: VariationKeys) -> list[tuple[str, Any]]:
    return [(name, given) for name in OVERRIDES if (given := getattr(variation, name)) is not None]


def _multiplied_keys(problem: Problem, variation: VariationKeys) -> dict[str, Any]:
    tables, worth = problem.tables, variation.value_of_time
    factors = {"demand_scale": variation.demand, "capacity_scale": variation.capacity}
    network = {
        key: tables["network"].get(key, 1.0) * factor for key, factor in factors.items() if factor != 1
    }
    keys: dict[str, Any] = {}
    if worth != 1:
        # Existing tolls are money too, so they are worth less time to those who value it more.
        per_toll = 1 / (worth * tables["network"].get("time_scale", 1.0))
        own = [
            {"value_of_time": one.value_of_time * worth}
            | ({"toll_factor": one.toll_factor * per_toll} if one.toll_factor else {})
            for one in problem.classes
        ]
        if tables.get("classes"):
            keys["classes"] = [old | new for old, new in zip(tables["classes"], own, strict=True)]
        elif "toll_factor" in own[0]:
            network["toll_factor"] = own[0]["toll_factor"]
        if "leader" in tables:
            keys["leader"] = {"value_of_time": tables["leader"].get("value_of_time", 1.0) * worth}
    return keys | ({"network": network} if network else {})


def read_again(problem: Problem, overrides: Mapping[str, Any]) -> Problem:
    findings = Findings()
    read = findings.attempt(assemble, Draft(problem.name, problem.tables).overridden(**overrides), findings)
    # A warning about a key comes without its file and line this time.
    findings.warnings = [
        new for new in findings.warnings if not any(old.endswith(new) for old in problem.warnings)
    ]
    findings.deliver()
    assert read is not None
    return read
