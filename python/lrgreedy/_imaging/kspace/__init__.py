"""The arrays that `reconstruct` is given, and what they are like."""
