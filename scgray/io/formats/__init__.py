"""A file per outside format."""
