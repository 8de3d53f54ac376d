"""From the data of a call to a problem that the core takes well."""
