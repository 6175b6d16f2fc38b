"""Networks, demand, link costs and leader problems: immutable data and formulas."""
