"""A file per kind of leader."""
