"""The keys of a pricing study."""

from typing import Literal

from scgray.scenario.keys.types import Keys


class NetworkStudyKeys(Keys):
    """Part of [network]."""

    demand_function: Literal["linear"] | None = None


class ClassStudyKeys(Keys):
    """Part of each of [[classes]]."""


class LeaderStudyKeys(Keys):
    """Part of [leader]."""
