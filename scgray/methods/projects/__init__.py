"""`auto` for a list of projects: a good set at once, then a proof by branch and bound."""
