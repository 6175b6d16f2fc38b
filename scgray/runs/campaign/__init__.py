"""Many whole runs: their order, where they run, and what is kept of them."""
