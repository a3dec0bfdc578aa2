"""Price hurdles. The axis is the path's broadest shape, which lifts every day's price.

The axis is cut where the payout jumps, and each stretch is sampled once and weighted by its chance. The
cuts need not be exact, since the true payoff is read at the sampled point. The stretch below the first
hurdle is skipped, so that cut errs low.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from valuation.engines.fast.daily import DailyPaths
from valuation.engines.model.outcomes import closes_on, hurdle_payoff, hurdle_result
from valuation.engines.model.plan import HurdlePlan
from valuation.engines.sampling.draws import normals, uniforms
from valuation.engines.sampling.runner import Integrand
from valuation.engines.sampling.sobol import Bits
from valuation.frozen import Floats
from valuation.payout.hurdles import sustained
from valuation.payout.percentiles import TIE

_MOST_CUTS = 5
_FAR = 9.0  # standard deviations


def hurdle_integrand(plan: HurdlePlan) -> Integrand:
    daily, ladder, hurdle = DailyPaths(plan, share_measure=True), plan.ladder, plan.hurdle
    lift = daily.broadest_shape[:, None, :]
    slopes = np.maximum(np.append(np.zeros(len(plan.recent_closes)), lift[plan.trading, 0, 0]), 1e-12)[
        :, None
    ]
    jumps = (np.unique(ladder.first[ladder.first == ladder.last]) - 2 * TIE) * plan.unit_price
    prices = jumps[jumps > plan.best_price][:_MOST_CUTS] if len(plan.day_of_run) else jumps[:0]
    pays_below = not len(prices) or ladder.first[0] * plan.unit_price < prices[0]

    def cut(closes: Floats, price: float) -> Floats:
        gaps = np.log(closes / price)
        if hurdle.sustained == "every_close" or hurdle.days == 1:
            return np.asarray(-sustained(hurdle, gaps / slopes).max(axis=0))
        # The geometric average gets there later, and no run falls back more slowly than its first day.
        late = np.clip(-(sustained(hurdle, gaps) / sustained(hurdle, slopes)).max(axis=0), -_FAR, _FAR)
        excess = sustained(hurdle, closes * np.exp(slopes * late)) / price - 1
        return np.asarray(late - (excess / slopes[: len(excess)]).max(axis=0, initial=0.0))

    def function(points: Bits, generator: np.random.Generator) -> Floats:
        shocks, within = normals(points), uniforms(points[:, 0])
        shocks[:, 0] = 0.0
        flat = daily.growth(daily.deviations(shocks, generator))
        closes = closes_on(plan, flat)
        tails = [np.ones(len(points))] * int(pays_below) + [ndtr(-cut(closes, price)) for price in prices]
        total = np.zeros(len(points))
        for upper, lower in zip(tails, [*tails[1:], np.zeros(len(points))], strict=True):
            shock = np.clip(-ndtri(lower + within * (upper - lower)), -_FAR, _FAR)
            paths = flat * np.exp(lift * shock[:, None])
            result = hurdle_result(plan, paths)
            total += (upper - lower) * hurdle_payoff(plan, paths, result) / result.growth
        return total

    return Integrand(function, daily.dimensions, daily.work * (2 + len(prices)) // 2)
