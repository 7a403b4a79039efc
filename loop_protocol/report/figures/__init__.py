"""Figures as positions on axes. The templates draw them."""
