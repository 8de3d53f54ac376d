"""`posterior`: its prior, and the way to the sampler of the core."""
