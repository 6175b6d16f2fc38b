"""Candidates and decisions."""
