"""`auto` under a limit on the number of links: it searches over sets and values together."""
