"""Results to HTML and PDF. Computes no statistic."""
