"""Arrays to estimates: designs, imputers and variance. Knows nothing of files or plans."""
