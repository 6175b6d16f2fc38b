"""The least that it takes to add each kind of part."""
