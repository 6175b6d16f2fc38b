"""The toll heuristics of Harks et al."""
