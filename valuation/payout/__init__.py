"""The one definition of what a condition pays. Every engine, and the tracker, reads it."""
