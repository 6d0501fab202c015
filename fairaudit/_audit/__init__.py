"""`audit` and `classify`."""
