"""`reconstruct`: from k-space to an image."""
