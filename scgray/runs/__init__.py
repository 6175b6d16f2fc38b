"""A run: its compute, signals and result."""
