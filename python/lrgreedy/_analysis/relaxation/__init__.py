"""p-shrinkage: images and starts for the greedy rules, from a relaxed problem."""
