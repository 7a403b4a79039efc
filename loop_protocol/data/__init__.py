"""A data file and a plan to one typed table."""
