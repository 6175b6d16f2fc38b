"""The leader: a file per method, and the loop that runs them all."""
