"""Published figures, each recomputed by the code that values awards. One module a source."""
