"""The checks on a price series, one family of faults to a module."""
