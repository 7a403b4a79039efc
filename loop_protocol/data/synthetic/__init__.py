"""Dummy data and made-up trials."""
