"""Trips and the classes that make them."""
