"""QuantLib's analytic prices, as an independent check. Times are whole days."""

import QuantLib as ql

TODAY = ql.Date(1, 1, 2025)
BASIS = ql.Actual365Fixed()


def flat(rate):
    return ql.YieldTermStructureHandle(ql.FlatForward(TODAY, rate, BASIS))


def constant(volatility):
    return ql.BlackVolTermStructureHandle(ql.BlackConstantVol(TODAY, ql.NullCalendar(), volatility, BASIS))


def process(price, volatility, rates, dividend_yield):
    ql.Settings.instance().evaluationDate = TODAY
    rates = flat(rates) if isinstance(rates, float) else rates
    quote = ql.QuoteHandle(ql.SimpleQuote(price))
    return ql.BlackScholesMertonProcess(quote, flat(dividend_yield), rates, constant(volatility))


def payoff(strike, put=False):
    return ql.PlainVanillaPayoff(ql.Option.Put if put else ql.Option.Call, strike)


def expiring(days):
    return ql.EuropeanExercise(TODAY + days)


def priced(option, engine):
    option.setPricingEngine(engine)
    return option.NPV()
