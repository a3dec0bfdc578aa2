"""The exercise multiple of a holder who acts as if the option never expired."""

import math

from valuation.closed_forms.ranges import require_rates, require_volatilities


def gamma_multiple(*, volatility: float, rate: float, dividend_yield: float) -> float:
    """Graham and Martland's (2006, section 3) gamma: where a perpetual call is best exercised.

    It is infinite for a share that pays no dividend. `rate` is the initial risk-free rate.
    """
    require_volatilities(volatility=volatility)
    require_rates(rate=rate, dividend_yield=dividend_yield)
    if dividend_yield <= 0:
        return math.inf
    # Their 1 / (1 - sigma / (beta - alpha)), rearranged to hold at zero volatility too.
    drift = rate - dividend_yield + volatility**2 / 2
    return 1 + (drift + math.sqrt(drift**2 + 2 * dividend_yield * volatility**2)) / (2 * dividend_yield)
