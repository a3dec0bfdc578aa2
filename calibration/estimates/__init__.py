"""Volatilities, correlations and dividend yields."""
