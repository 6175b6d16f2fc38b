"""The keys of a pricing study."""

from scgray.scenario.keys.types import Keys


class NetworkStudyKeys(Keys):
    """Part of [network]."""


class ClassStudyKeys(Keys):
    """Part of each of [[classes]]."""
