"""What the multi-start searches share: one driver, its attempts, and their local searches."""
