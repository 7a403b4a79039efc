"""Cells to typed columns: numerals, labels and missing codes."""
