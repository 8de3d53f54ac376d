"""A sparse x with y close to M x."""
