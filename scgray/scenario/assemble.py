"""Read every input of a scenario and put the problem together, going on past errors where it can."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from scgray.io.findings import Findings
from scgray.io.tables.sources import Reading
from scgray.model.problem import Problem, has_projects
from scgray.scenario.demand.travellers import caution_idle_factors
from scgray.scenario.draft import Draft, validate
from scgray.scenario.leader.kinds import LEADER_KINDS
from scgray.scenario.leader.projects.absent_links import with_prohibitive_time
from scgray.scenario.leader.subsidies import with_subsidy_limits
from scgray.scenario.network.links import read_link_table
from scgray.scenario.network.settings import with_stated_keys
from scgray.scenario.objectives import with_named_objective
from scgray.scenario.schema import Scenario
from scgray.scenario.study.areas import with_areas
from scgray.scenario.study.elasticity import DEMAND_FUNCTIONS, with_demand_curve
from scgray.scenario.study.emissions import read_emissions
from scgray.scenario.study.money import caution_toll_factors
from scgray.scenario.study.periods import read_periods
from scgray.scenario.study.requirements import with_requirements
from scgray.scenario.traffic import read_traffic

_CHOICES: dict[tuple[str, str], Collection[str]] = {
    ("leader", "kind"): LEADER_KINDS,
    ("network", "demand_function"): DEMAND_FUNCTIONS,
}


def assemble(draft: Draft, findings: Findings) -> Problem | None:
    """As much of the problem as could be read. It is fit to solve only if `findings` has no errors."""
    scenario = validate(draft, findings, _CHOICES)
    if scenario is None:
        return None
    # Absurd magnitudes overflow on their way to the checks that report them.
    with np.errstate(all="ignore"):
        return _assemble(draft, scenario, findings)


def _reading(scenario: Scenario, findings: Findings) -> Reading:
    keys = scenario.network
    return Reading(findings, keys.encoding, keys.decimal, keys.columns, keys.ignore_columns)


def _read_one_period(scenario: Scenario, findings: Findings) -> Problem | None:
    keys, reading = scenario.network, _reading(scenario, findings)
    rows = findings.attempt(read_link_table, keys, scenario.every_class[0].use, reading)
    if rows is not None:
        scenario = with_stated_keys(scenario, rows)
    if (traffic := read_traffic(scenario, rows, reading)) is None:
        return None
    traffic = with_areas(scenario, traffic, reading)
    problem = traffic.problem
    if scenario.leader:
        add_leader = LEADER_KINDS[scenario.leader.kind].add_leader
        problem = findings.attempt(add_leader, scenario, traffic, reading) or problem
    caution_idle_factors(scenario, traffic.links.table, problem.network)
    return replace(problem, emissions=findings.attempt(read_emissions, scenario, traffic.links, reading))


def _assemble(draft: Draft, scenario: Scenario, findings: Findings) -> Problem | None:
    if scenario.periods:
        problem = read_periods(scenario, findings, _read_one_period)
    else:
        problem = _read_one_period(scenario, findings)
    if problem is not None and has_projects(problem) and not findings.errors:
        problem = with_prohibitive_time(problem)
    if problem is not None and scenario.leader and not findings.errors:
        problem = with_subsidy_limits(scenario.leader, problem, findings)
    if problem is not None and scenario.is_elastic and not findings.errors:
        problem = with_demand_curve(scenario, problem)
    if problem is not None and scenario.leader and not findings.errors:
        problem = with_named_objective(problem, scenario.leader.objective)
    if problem is not None and not findings.errors:
        caution_toll_factors(scenario, problem, findings)
    if problem is not None and scenario.requirements and not findings.errors:
        problem = with_requirements(scenario, problem, _reading(scenario, findings), draft.describe)
    _caution_altered(draft, findings)
    findings.warn_of_unread()
    if problem is None:
        return None
    return replace(
        problem,
        name=draft.name or problem.name,
        checksums={**findings.checksums, "settings": scenario.checksum()},
        source=draft.source,
        tables=draft.tables,
        warnings=tuple(findings.warnings),
    )


def _caution_altered(draft: Draft, findings: Findings) -> None:
    for key, checksum in draft.published.items():
        if findings.checksums.get(key, checksum) != checksum:
            path = draft.tables["network"][key.removeprefix("network.")]
            findings.warn(
                f"{path}: differs from the published file, so results may differ from published ones."
            )
