"""`segment`: the change points of a series."""
