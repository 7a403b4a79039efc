"""A plan and a typed table to results."""
