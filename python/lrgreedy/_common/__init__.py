"""What synthesis, analysis and imaging share: arrays, argument checks, progress, the system."""
