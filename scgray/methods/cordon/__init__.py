"""The search for a cordon and its charge."""
