"""Named scenarios, downloads and the demo city."""
