"""The algorithms as plain NumPy, sharing no code and no recurrence with the product."""
