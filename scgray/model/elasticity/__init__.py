"""How trips respond to cost: a file per demand function."""
