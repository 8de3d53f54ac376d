"""Atoms whose parameters are continuous. A grid only proposes them."""
