"""Files of 2x2 tables. `steps` has the order of the work."""
