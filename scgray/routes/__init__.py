"""Shortest paths, route sets and bundles."""
