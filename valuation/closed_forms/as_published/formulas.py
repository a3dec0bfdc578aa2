"""The calculations that reproduce Paxson's (2006) tables. None of them is the value of an award."""

import math
from collections.abc import Sequence

from numpy.typing import ArrayLike

from valuation.closed_forms.order_statistics import best_share_by_clark, owen_steck_moments
from valuation.closed_forms.outperformance import benchmark_price
from valuation.closed_forms.ranges import (
    require_not_negative,
    require_rates,
    require_volatilities,
    require_years,
)


def benchmark_as_published(
    *,
    strike: float,
    years: float,
    volatility: float,
    index_volatility: float,
    correlation: float,
    rate: float,
    dividend_yield: float = 0.0,
    index_dividend_yield: float = 0.0,
    growth_margin: float = 0.0,
) -> float:
    """H of equations 9 to 12, taken at maturity with the index frozen, as in Tables 2 and 3."""
    require_rates(growth_margin=growth_margin)
    require_years(years=years)
    return benchmark_price(
        strike=strike,
        # Equation 9 also takes beta x the margin out of H, as an index that fell by the margin would.
        index_growth=math.exp(-growth_margin * years),
        years_elapsed=years,
        volatility=volatility,
        index_volatility=index_volatility,
        correlation=correlation,
        rate=rate,
        dividend_yield=dividend_yield,
        index_dividend_yield=index_dividend_yield,
        growth_margin=growth_margin,
    )


def first_place_as_published(
    *,
    price: float,
    grant_price: float,
    years: float,
    volatility: float,
    correlation: float,
    companies: int,
    rate: float,
    with_variance: bool = False,
) -> float:
    """Equation 19 over n, not discounted, as in Figure 8 and the last two columns of Table 4.

    The printed figures put the standard deviation of the best return where equation 18 has its variance.
    `with_variance` mends that slip; the result is still not the value of a share that vests on coming first.
    """
    require_not_negative(price=price, grant_price=grant_price)
    require_years(years=years)
    require_volatilities(volatility=volatility)
    require_rates(rate=rate)
    best = owen_steck_moments(companies, correlation)
    if not with_variance:
        best = best._replace(variance=math.sqrt(best.variance))
    returns = best.scaled(volatility * math.sqrt(years))
    growth = returns._replace(mean=returns.mean - volatility**2 * years / 2).expected_exponential()
    return math.exp(rate * years) * (price * growth - grant_price) / companies


def first_place_by_clark_as_published(
    *, price: float, years: float, volatilities: Sequence[float], correlation: ArrayLike, rate: float
) -> float:
    """Equation 19 over n with unequal volatilities and correlations (section 2.3), in the order given."""
    require_rates(rate=rate)
    companies = len(volatilities)
    best = best_share_by_clark(
        prices=[price] * companies, years=years, volatilities=volatilities, correlation=correlation
    )
    return math.exp(rate * years) * (best - price) / companies
