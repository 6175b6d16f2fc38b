"""Say what a scenario holds and what is wrong with it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from scgray.api.load import Keys, ScenarioLike, examine
from scgray.model.problem import Problem
from scgray.scenario.solvable import check_solvable


@dataclass(frozen=True)
class CheckResult:
    summary: dict[str, Any]  # sizes, total trips and units, as far as they could be read
    errors: list[str]
    warnings: list[str]

    @property
    def ok(self) -> bool:
        """Whether `load` accepts the scenario and, if it has a leader, `solve` does too."""
        return not self.errors


def check(
    scenario: ScenarioLike | None = None,
    *,
    network: Keys | None = None,
    leader: Keys | None = None,
    classes: Sequence[Keys] | None = None,
    periods: Sequence[Keys] | None = None,
    **tables: Keys | Sequence[Keys] | None,
) -> CheckResult:
    """Read a scenario as `load` does, but return its errors and warnings instead of raising them."""
    problem, findings = examine(
        scenario, network=network, leader=leader, classes=classes, periods=periods, **tables
    )
    if problem and not findings.errors:
        check_solvable(problem, findings)
    sizes = _sizes(problem) if problem else {}
    read_as = {"units": findings.units, "columns": findings.columns, "notes": findings.notes}
    return CheckResult(sizes | read_as, findings.errors, findings.warnings)


def _sizes(problem: Problem) -> dict[str, Any]:
    """With periods, they are those of the first, before its scales."""
    if problem.first_period is not None:
        periods = {
            period.name: float(problem.trips[problem.pair_period == at].sum()) / period.weight
            for at, period in enumerate(problem.periods)
        }
        variables = problem.leader.size if problem.leader else 0
        return _sizes(problem.first_period) | {
            "name": problem.name,
            "variables": variables,
            "trips_by_period": periods,
        }
    network, leader = problem.network, problem.leader
    listed = network.listed_links
    trips = {travellers.name: float(travellers.demand.trips.sum()) for travellers in problem.classes}
    return {
        "name": problem.name,
        "nodes": int(max(end[listed].max() for end in network.ends)) + 1,
        "links": network.link_count - network.generated_links,
        "zones": len(network.zone_ids),
        "od_pairs": problem.pair_count,
        "total_trips": sum(trips.values()),
        "trips_by_class": trips,
        "has_coordinates": network.coordinates is not None,
        "leader": leader.kind if leader else None,
        "candidates": (len(leader.link) if leader.continuous else leader.size) if leader else 0,
        "variables": leader.size if leader else 0,
    }
