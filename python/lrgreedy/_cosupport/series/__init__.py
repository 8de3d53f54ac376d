"""Omega takes the differences of a series."""
