"""Scenario, network and run files."""
