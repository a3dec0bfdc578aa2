"""Putting the market together for one award and date."""
