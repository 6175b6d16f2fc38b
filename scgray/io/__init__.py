"""Bytes to typed tables, and outside formats."""
