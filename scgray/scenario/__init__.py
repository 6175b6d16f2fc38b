"""The schema, and turning tables into a checked `Problem`."""
