"""Files and visits to one row for each participant."""
