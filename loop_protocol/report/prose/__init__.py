"""The design and analysis in words, for a plan and for its report alike."""
