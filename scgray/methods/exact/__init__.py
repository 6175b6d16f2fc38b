"""Descent with exact gradients."""
