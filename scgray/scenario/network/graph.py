"""Moved to `scgray.routes.graph`."""

from scgray.routes.graph import Graph, has_route

__all__ = ["Graph", "has_route"]
