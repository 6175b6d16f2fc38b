"""The keys of each of a scenario's tables."""
