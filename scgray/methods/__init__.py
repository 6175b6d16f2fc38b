"""The leader: the one loop, what a method is, and what methods share."""
