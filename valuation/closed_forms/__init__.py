"""Market values that have a formula. Rates, yields and volatilities are continuous annual fractions."""
