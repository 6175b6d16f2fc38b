"""The table of projects, and decisions about them."""
