"""Stored results as HTML, Excel and terminal tables. Nothing is recomputed here."""
