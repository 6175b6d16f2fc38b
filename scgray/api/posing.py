"""The problem that a search works on: a scenario with what the call overrides, checked and priced."""

from collections.abc import Sequence
from typing import Any

from scgray.api.candidates import with_default_weights
from scgray.api.load import ScenarioLike, draft_of, load
from scgray.model.errors import InputError, warn
from scgray.model.problem import Problem
from scgray.scenario.keys.types import EVERY_LINK
from scgray.scenario.solvable import require_solvable

MaxLinks = int | Sequence[int]
_KINDS = ("toll", "capacity", "cordon")
_KEYS_OF_ANY_KIND = ("value_of_time", "currency", "co2_price")


def searchable(
    scenario: ScenarioLike, max_links: MaxLinks | None = None, minds_uncertainty: bool = False
) -> Problem:
    problem = load(scenario, leader=leader_keys(scenario, None, max_links))
    require_solvable(problem)
    if not minds_uncertainty:
        warn_of_uncertainty(problem)
    return with_default_weights(problem)


def warn_of_uncertainty(problem: Problem) -> None:
    if "uncertainty" in problem.tables:
        warn(f"{problem.name}: only `solve` uses [uncertainty]. These runs are for the scenario as modelled.")


def leader_keys(
    scenario: ScenarioLike | None, kind: str | None, max_links: MaxLinks | None
) -> dict[str, Any] | None:
    """What `load` is to override. A `kind` that the scenario lacks gets a new leader, who may use any road."""
    keys: dict[str, Any] = {} if max_links is None else {"max_links": max_links}
    if kind is None and max_links is None:
        return None
    if kind not in (None, *_KINDS):
        raise InputError(f"--kind {kind}: choose toll, capacity or cordon.")
    draft = draft_of(scenario)
    own = draft.tables.get("leader", {})
    if kind is None and not own:
        raise InputError(
            f"{draft.name or 'The problem'} has no [leader] table to say what is to be decided. "
            "Add one, or use `scgray solve` with --kind toll, --kind capacity or --kind cordon."
        )
    if kind is None or not isinstance(own, dict) or own.get("kind") == kind:
        return keys or None
    if own:
        warn(
            f"The [leader] of {draft.name} is not for {kind}, so it is set aside and any road is a candidate."
        )
    dropped = dict.fromkeys(own.keys() - _KEYS_OF_ANY_KIND)
    return dropped | {"kind": kind, "candidates": EVERY_LINK} | keys
