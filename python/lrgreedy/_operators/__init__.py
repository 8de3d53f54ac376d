"""M and Omega in one form, whatever the caller holds."""
