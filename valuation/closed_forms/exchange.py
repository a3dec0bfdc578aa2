"""Options to give one asset for another."""

import math

from valuation.closed_forms.black_scholes import black
from valuation.closed_forms.ranges import (
    require_correlations,
    require_not_negative,
    require_rates,
    require_volatilities,
    require_years,
)


def relative_volatility(volatility: float, other_volatility: float, correlation: float) -> float:
    """The volatility of one price divided by another."""
    require_volatilities(volatility=volatility, other_volatility=other_volatility)
    require_correlations(correlation=correlation)
    # As a sum of two terms that cannot be negative, so that a correlation of 1 leaves no rounding below 0.
    apart = 2 * (1 - correlation) * volatility * other_volatility
    return math.sqrt((volatility - other_volatility) ** 2 + apart)


def margrabe(
    *,
    price: float,
    other_price: float,
    years: float,
    volatility: float,
    other_volatility: float,
    correlation: float,
    dividend_yield: float = 0.0,
    other_dividend_yield: float = 0.0,
) -> float:
    """The value of max(share - other, 0) at `years` (Margrabe; Paxson 2006, equation 4)."""
    require_not_negative(price=price, other_price=other_price)
    require_years(years=years)
    require_rates(dividend_yield=dividend_yield, other_dividend_yield=other_dividend_yield)
    deviation = relative_volatility(volatility, other_volatility, correlation) * math.sqrt(years)
    share = price * math.exp(-dividend_yield * years)
    return float(black(share, other_price * math.exp(-other_dividend_yield * years), deviation))
