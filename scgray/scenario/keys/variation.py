"""The keys of one of [[variations]]."""

from typing import Any

from scgray.scenario.keys.study import Name
from scgray.scenario.keys.types import Keys, Positive

MULTIPLIERS = ("demand", "value_of_time", "capacity")
OVERRIDES = ("network", "leader", "classes", "periods")


class VariationKeys(Keys):
    """The overrides work as in `scgray.load`, and the multipliers apply to what they give."""

    name: Name
    demand: Positive = 1.0
    value_of_time: Positive = 1.0
    capacity: Positive = 1.0
    network: dict[str, Any] | None = None
    leader: dict[str, Any] | None = None
    classes: list[dict[str, Any]] | None = None
    periods: list[dict[str, Any]] | None = None


BASE = VariationKeys(name="base")
