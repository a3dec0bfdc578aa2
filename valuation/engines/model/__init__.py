"""A tranche and its market, resolved into the dated sums that every engine simulates."""
