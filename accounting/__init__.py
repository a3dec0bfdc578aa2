"""Grants, events and fair values to expense, journals and disclosures. No I/O."""
