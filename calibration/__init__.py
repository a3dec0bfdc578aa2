"""TSR series, volatilities, correlations, yields, curves and data checks."""
