"""Elastic demand and periods, laid over a problem as read."""
