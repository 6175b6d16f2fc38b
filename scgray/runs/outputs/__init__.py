"""The summary and the tables of a `Result`."""
