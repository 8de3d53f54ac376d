"""Any other Omega."""
