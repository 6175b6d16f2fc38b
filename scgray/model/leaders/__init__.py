"""What the leader may decide: the base, its feasible set, and a file per kind."""
