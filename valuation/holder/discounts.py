"""Why a holder values an award below its cost."""

import math

from valuation.closed_forms.ranges import (
    require_between,
    require_correlations,
    require_volatilities,
    require_years,
)


def market_price_of_risk(*, market_risk_premium: float, index_volatility: float) -> float:
    """The market's continuous excess return for each unit of volatility."""
    require_between(0.0, 1.0, market_risk_premium=market_risk_premium)
    require_between(0.001, 10.0, index_volatility=index_volatility)
    return market_risk_premium / index_volatility


def undiversified_factor(
    *, years: float, volatility: float, correlation: float, price_of_risk: float
) -> float:
    """What 1 of a stock is worth to someone who must hold it and nothing else (Meulbroek; O'Byrne).

    Such a holder wants the market's price for all of the stock's risk, and is paid for only the part
    that is correlated with the market.
    """
    require_years(years=years)
    require_volatilities(volatility=volatility)
    require_correlations(correlation=correlation)
    require_between(0.0, math.inf, price_of_risk=price_of_risk)
    return math.exp(-price_of_risk * volatility * (1 - correlation) * years)


def restriction_factor(*, years: float, severance: float, liquidity: float) -> float:
    """What is left after a yearly chance of leaving before vesting, and a flat discount (Paxson 2006)."""
    require_years(years=years)
    require_between(0.0, 1.0, severance=severance, liquidity=liquidity)
    return float((1 - severance) ** years * (1 - liquidity))
