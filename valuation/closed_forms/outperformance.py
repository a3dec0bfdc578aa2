"""Market values of awards that pay for beating an index or coming first among peers."""

import math

import numpy as np
from scipy.special import ndtr

from valuation.closed_forms.black_scholes import black
from valuation.closed_forms.exchange import relative_volatility
from valuation.closed_forms.order_statistics import SCORES, require_equal_correlation
from valuation.closed_forms.ranges import (
    require_between,
    require_correlations,
    require_not_negative,
    require_positive,
    require_rates,
    require_volatilities,
    require_years,
)


def residual_volatility(volatility: float, correlation: float) -> float:
    """The volatility left in a share once its exposure to an index is hedged."""
    require_volatilities(volatility=volatility)
    require_correlations(correlation=correlation)
    return volatility * math.sqrt(1 - correlation**2)


def benchmark_price(
    *,
    strike: float,
    index_growth: float,
    years_elapsed: float,
    volatility: float,
    index_volatility: float,
    correlation: float,
    rate: float,
    dividend_yield: float = 0.0,
    index_dividend_yield: float = 0.0,
    growth_margin: float = 0.0,
) -> float:
    """Johnson and Tian's (2000) H: the price that the index's move alone would predict, plus the margin.

    `strike` is H at grant, and `index_growth` the index over its level at grant.
    """
    require_not_negative(strike=strike)
    require_positive(index_growth=index_growth)
    require_years(years_elapsed=years_elapsed)
    require_volatilities(volatility=volatility)
    require_between(0.001, 10.0, index_volatility=index_volatility)  # beta divides by it
    require_correlations(correlation=correlation)
    require_rates(rate=rate, dividend_yield=dividend_yield, index_dividend_yield=index_dividend_yield)
    require_between(-math.inf, math.inf, growth_margin=growth_margin)
    beta = correlation * volatility / index_volatility
    convexity = correlation * volatility * index_volatility * (1 - beta) / 2
    drift = rate - dividend_yield - beta * (rate - index_dividend_yield) + convexity
    growth = beta * math.log(index_growth) + (drift + growth_margin) * years_elapsed
    require_between(-500.0, 500.0, log_of_benchmark_growth=growth)
    return strike * math.exp(growth)


def indexed_option(
    *,
    price: float,
    benchmark: float,
    years: float,
    volatility: float,
    correlation: float,
    dividend_yield: float = 0.0,
    growth_margin: float = 0.0,
) -> float:
    """Johnson and Tian's call struck at the benchmark price (Paxson 2006, equations 7, 8 and 11).

    `benchmark` is today's H, which at grant is the strike. No rate or index volatility enters.
    """
    require_not_negative(price=price, benchmark=benchmark)
    require_years(years=years)
    require_rates(dividend_yield=dividend_yield, growth_margin=growth_margin)
    deviation = residual_volatility(volatility, correlation) * math.sqrt(years)
    payoff = black(price, benchmark * math.exp(growth_margin * years), deviation)
    return math.exp(-dividend_yield * years) * float(payoff)


def share_if_index_beaten(
    *,
    price: float,
    years: float,
    volatility: float,
    index_volatility: float,
    correlation: float,
    growth_margin: float = 0.0,
    lead: float = 0.0,
) -> float:
    """One share, dividends reinvested, that vests if its total return beats the index's by a margin.

    `lead` is the log of the company's total-return growth to date over the index's, less the margin to date.
    """
    require_not_negative(price=price)
    require_years(years=years)
    require_rates(growth_margin=growth_margin)
    spread = relative_volatility(volatility, index_volatility, correlation)
    return price * float(ndtr(_advantage(lead - growth_margin * years, spread, years, variance_share=0.5)))


def share_if_first(
    *, price: float, years: float, volatility: float, correlation: float, companies: int, lead: float = 0.0
) -> float:
    """One share, dividends reinvested, that vests on coming first of `companies`, itself among them.

    All have one volatility and one correlation. The peers are level with each other, and `lead` is the log of
    the company's total-return growth to date over theirs.
    """
    require_not_negative(price=price)
    require_years(years=years)
    require_volatilities(volatility=volatility)
    require_equal_correlation(companies, correlation)
    advantage = _advantage(lead, volatility * math.sqrt(1 - correlation), years, variance_share=1.0)
    density = np.exp(-(SCORES**2) / 2)
    return price * float(density @ ndtr(SCORES + advantage) ** (companies - 1) / density.sum())


def _advantage(lead: float, volatility: float, years: float, variance_share: float) -> float:
    """The company's expected lead in standard deviations, with its own share as the unit of account."""
    require_between(-math.inf, math.inf, lead=lead)
    deviation = volatility * math.sqrt(years)
    if deviation > 0:
        return lead / deviation + variance_share * deviation
    if lead == 0 and years > 0:  # the limit: a tie that the least volatility would break
        return 0.0
    return math.inf if lead > 0 else -math.inf
