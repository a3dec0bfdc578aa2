"""The ways of turning terms and a market into a value."""
