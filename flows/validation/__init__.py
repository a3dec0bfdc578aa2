"""The validation pack, and its sources that need more than `valuation`."""
