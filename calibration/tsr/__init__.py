"""Total-return series, and each security's history as it was known on a date."""
