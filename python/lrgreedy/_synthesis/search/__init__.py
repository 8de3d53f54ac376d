"""What `best_subset` adds to the search of the core."""
