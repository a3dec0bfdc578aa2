"""Sheets on which an auditor re-performs TSR, rank and payout."""
