"""Files of trials. `steps` has the order of the work."""
