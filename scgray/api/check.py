"""Say what a scenario holds and what is wrong with it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from scgray.api.load import Keys, ScenarioLike, examine
from scgray.model.problem import Problem


@dataclass(frozen=True)
class CheckResult:
    summary: dict[str, Any]  # sizes, total trips and units, as far as they could be read
    errors: list[str]
    warnings: list[str]

    @property
    def ok(self) -> bool:
        """Whether `load` accepts the scenario."""
        return not self.errors


def check(
    scenario: ScenarioLike | None = None,
    *,
    network: Keys | None = None,
    leader: Keys | None = None,
    classes: Sequence[Keys] | None = None,
    periods: Sequence[Keys] | None = None,
) -> CheckResult:
    """Read a scenario as `load` does, but return its errors and warnings instead of raising them."""
    problem, findings = examine(scenario, network=network, leader=leader, classes=classes, periods=periods)
    sizes = _sizes(problem) if problem else {}
    return CheckResult({**sizes, "units": findings.units}, findings.errors, findings.warnings)


def _sizes(problem: Problem) -> dict[str, Any]:
    network, leader = problem.network, problem.leader
    listed = network.listed_links
    trips = {travellers.name: float(travellers.demand.trips.sum()) for travellers in problem.classes}
    return {
        "name": problem.name,
        "nodes": int(max(network.tail[listed].max(), network.head[listed].max())) + 1,
        "links": network.link_count - network.generated_links,
        "zones": len(network.zone_ids),
        "od_pairs": problem.pair_count,
        "total_trips": sum(trips.values()),
        "trips_by_class": trips,
        "has_coordinates": network.coordinates is not None,
        "leader": leader.kind if leader else None,
        "candidates": len(leader.link) if leader else 0,
        "variables": leader.size if leader else 0,
    }
