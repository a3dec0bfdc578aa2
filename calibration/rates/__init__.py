"""Yield curves and exchange rates."""
