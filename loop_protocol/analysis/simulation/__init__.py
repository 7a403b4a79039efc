"""Power and precision, by drawing many trials from a plan's own design."""
