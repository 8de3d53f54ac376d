"""`best_cosupport`: the least misfit with all but a few rows of Omega x exactly 0."""
