"""Omega holds the edges of a graph."""
