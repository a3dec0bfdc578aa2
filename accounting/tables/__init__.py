"""The tables of a ledger: expense, journal, disclosures and forecast."""
