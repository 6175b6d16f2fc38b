"""The options of `appraise`, named and read under each variation before any work."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from scgray.api.candidates import with_default_weights
from scgray.io.findings import Findings
from scgray.io.tables.sources import locate
from scgray.model.errors import InputError, warn
from scgray.model.problem import Problem
from scgray.model.wording import listed, quoted
from scgray.runs.result import Result
from scgray.runs.storage.contents import settle
from scgray.runs.storage.folder import SUMMARY, PathLike, json_object
from scgray.scenario.keys.appraisal import AppraisalKeys, ForecastKeys
from scgray.scenario.keys.types import EVERY_LINK
from scgray.scenario.options import Option, Posed, read_option
from scgray.scenario.variation import read_again, varied

Decision: TypeAlias = PathLike | pd.DataFrame | Result
Options: TypeAlias = PathLike | Sequence[PathLike] | Mapping[str, Decision]
Case: TypeAlias = tuple[str, str]  # an option's name and a variation's


def named_options(given: Sequence[Options], kind: str | None) -> list[Option]:
    if kind not in (None, "toll", "capacity"):
        raise InputError(f"--kind {kind}: choose toll or capacity.")
    pairs: list[tuple[str | None, Any]] = []
    for one in given:
        if isinstance(one, Mapping):
            pairs += ((str(name), decision) for name, decision in one.items())
        else:
            pairs += ((None, decision) for decision in (one if isinstance(one, list | tuple) else [one]))
    options = [_option(name, decision, kind) for name, decision in pairs]
    if not options:
        raise InputError("Give at least one option: a table like decision.csv, or a run's folder.")
    for name, count in Counter(option.name for option in options).items():
        if not name.strip():
            raise InputError("An option's name should not be empty.")
        if count > 1:
            advice = "Give the runs' folders instead." if name == "decision" else "Rename one."
            raise InputError(f"{count} options have the same name, {quoted(name)}. {advice}")
    return options


def _option(name: str | None, decision: Any, kind: str | None) -> Option:
    if name is not None and isinstance(decision, Result):
        return Option(name, decision.table("decision"), decision.summary.get("kind"))
    if name is not None and isinstance(decision, pd.DataFrame):
        return Option(name, decision, kind)
    if not isinstance(decision, str | os.PathLike):
        raise InputError(
            f"An option is a file or a run's folder, not a {type(decision).__name__}. "
            'A DataFrame or a Result needs a name, as in {"ring": table}.'
        )
    path = locate(decision, Path.cwd())
    own_name = path.stem
    if path.is_dir():
        settle(path)
        own_name, path = Path(os.path.abspath(path)).name, path / "decision.csv"
    run = json_object(path.with_name(SUMMARY)) if path.name == "decision.csv" else {}
    return Option(own_name if name is None else name, path, run.get("kind") or kind)


def check_costs(keys: AppraisalKeys, names: Sequence[str]) -> None:
    unknown, free = (
        [one for one in keys.costs if one not in names],
        [one for one in names if one not in keys.costs],
    )
    if unknown and free:
        raise InputError(
            f"appraisal.costs has {listed(unknown)}, which is no option here, and lacks {listed(free)}. "
            "Give each option its cost, even if that is 0."
        )
    if unknown:
        warn(f"appraisal.costs also has {listed(unknown)}, which is not among the options.")


def read_cases(
    problem: Problem, options: Sequence[Option], variations: Sequence[ForecastKeys]
) -> dict[Case, Posed]:
    """Option by option. Default prices of capacity are those of the scenario as it is, in every variation."""
    if problem.leader is None:
        problem = read_again(problem, {"leader": {"kind": "toll", "candidates": EVERY_LINK}})
    priced, findings, worlds, cases = with_default_weights(problem), Findings(), {}, {}
    for at, variation in enumerate(variations, 1):
        try:
            world = varied(problem, variation)
            if priced is problem or variation.leader or variation.network:
                worlds[variation.name] = with_default_weights(world)
            else:
                leader = replace(world.require_leader(), feasible=priced.require_leader().feasible)
                worlds[variation.name] = replace(world, leader=leader)
        except InputError as error:
            findings.error(f"variations[{at}], {quoted(variation.name)}: {error}")
    for option in options:
        for name, world in worlds.items():
            try:
                cases[option.name, name] = read_option(option, world)
            except InputError as error:
                under = f" under {quoted(name)}" if name != variations[0].name else ""
                findings.error(f"The option {quoted(option.name)}{under}: {error}")
                break
    findings.deliver()
    return cases
