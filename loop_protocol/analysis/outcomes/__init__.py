"""What each kind of outcome needs before the estimate, and records beside it."""
