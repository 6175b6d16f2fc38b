"""A run on disk: its folder, checkpoint and records, which only this package writes."""
