"""Prices quoted in hundredths of a currency."""

_HUNDREDTHS = {"GBp": "GBP", "GBX": "GBP", "GBx": "GBP", "ZAc": "ZAR", "ZAC": "ZAR", "ILA": "ILS"}


def main_unit(currency: str) -> tuple[str, float]:
    """The currency behind a quoted unit, and how many of that unit make one of it."""
    return (_HUNDREDTHS[currency], 100.0) if currency in _HUNDREDTHS else (currency, 1.0)
