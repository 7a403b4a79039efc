"""Hashes, signatures and timestamps. Knows nothing of trials."""
