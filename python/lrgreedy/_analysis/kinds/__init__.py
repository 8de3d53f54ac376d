"""The ways to apply S, the inverse of Omega* Omega + penalty M* M, to problems of real sizes."""
