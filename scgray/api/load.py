"""Turn a scenario into a checked problem."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from scgray.catalogue.examples import DEMO_CITY, DEMO_SCHEME, catalogue, find_example
from scgray.io.findings import Findings
from scgray.io.tables.sources import locate
from scgray.model.errors import InputError
from scgray.model.problem import Problem
from scgray.scenario.assemble import assemble
from scgray.scenario.draft import Draft, read_draft

ScenarioLike = str | os.PathLike[str] | Problem
Keys = Mapping[str, Any]


def load(
    scenario: ScenarioLike | None = None,
    *,
    network: Keys | None = None,
    leader: Keys | None = None,
    classes: Sequence[Keys] | None = None,
    periods: Sequence[Keys] | None = None,
    **tables: Keys | Sequence[Keys] | None,
) -> Problem:
    """Read and check a scenario: a TOML file, a name from `examples()`, or a problem loaded before.

    `network`, `leader`, `classes`, `periods` and any other of a scenario's `tables` take the keys of the TOML
    tables. They override the scenario's, or define the whole problem if there is no scenario. In them a DataFrame may
    stand for any table file, and a function for `network["delay"]` or `leader["objective"]`.

    Raises one `InputError` that lists every problem found. Doubts are issued as `ScgrayWarning`.
    """
    tables |= {"network": network, "leader": leader, "classes": classes, "periods": periods}
    if isinstance(scenario, Problem) and all(keys is None for keys in tables.values()):
        return scenario
    problem, findings = examine(scenario, **tables)
    findings.deliver()
    assert problem is not None
    return problem


def examine(scenario: ScenarioLike | None, **tables: Any) -> tuple[Problem | None, Findings]:
    """The problem, incomplete if there are errors, and all that reading it turned up."""
    findings = Findings()

    def read() -> Problem | None:
        if scenario is None and tables["network"] is None:
            raise InputError("Give a scenario, or a network with its links and demand.")
        return assemble(draft_of(scenario).overridden(**tables), findings)

    return findings.attempt(read), findings


def draft_of(scenario: ScenarioLike | None) -> Draft:
    if scenario is None:
        return Draft()
    if isinstance(scenario, Problem):
        return Draft(scenario.name, scenario.tables, scenario.source)
    if not isinstance(scenario, str | os.PathLike):
        raise InputError(
            f"A scenario is a path, a name or a Problem, not a {type(scenario).__name__}. "
            "Pass tables as network=, leader= and classes=."
        )
    name, path = os.fspath(scenario), locate(scenario, Path.cwd())
    is_bare_word = name == path.name and not path.suffix
    if os.path.isfile(path) or not is_bare_word:
        return read_draft(path)
    if name not in catalogue() and os.path.isfile(f"{path}.toml"):
        return read_draft(path.with_suffix(".toml"))
    if name == DEMO_CITY:
        from scgray.catalogue.demo_city import demo_city_tables  # SciPy's spatial package is slow to import

        return Draft(name, demo_city_tables(), name)
    if name == DEMO_SCHEME:
        from scgray.catalogue.demo_scheme import demo_scheme_tables

        return Draft(name, demo_scheme_tables(), name)
    return find_example(name).draft()
