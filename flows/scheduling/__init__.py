"""Which periods are due and when, and running them with nobody watching."""
