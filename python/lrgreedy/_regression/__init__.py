"""Sparse linear models of a table: designs, folds, losses and the choice of size."""
