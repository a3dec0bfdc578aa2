"""Finding the run that is under audit, and recomputing it."""
