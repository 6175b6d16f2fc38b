"""Links, nodes and zones."""
