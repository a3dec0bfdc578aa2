"""Made-up market data."""

import datetime as dt

import numpy as np
import pandas as pd

from calibration.calendars import trading_days
from calibration.tsr.build import build_tsr
from warehouse.series import FxSeries, PriceSeries, RateSeries

date = dt.date.fromisoformat


def days(*texts):
    return np.array(texts, dtype="datetime64[D]")


def prices(ticker, day, close, *, adjustment="as_traded", currency="USD", **more):
    more = {
        name: np.array(value, float) if isinstance(value, list) else value for name, value in more.items()
    }
    return PriceSeries(
        ticker=ticker,
        currency=currency,
        adjustment=adjustment,
        origin="made-up.csv",
        day=np.asarray(day, dtype="datetime64[D]"),
        close=np.array(close, float),
        **more,
    )


def panel(tickers, first="2021-01-01", last="2025-12-31", exchange="XNYS", seed=1):
    """Closes in cents that share one factor."""
    day = trading_days(exchange, date(first), date(last))
    random = np.random.default_rng(seed)
    moves = 0.008 * random.standard_normal((len(day), 1)) + 0.01 * random.standard_normal(
        (len(day), len(tickers))
    )
    return pd.DataFrame((80 * np.exp(moves.cumsum(axis=0))).round(2), pd.DatetimeIndex(day), tickers)


def quoted(closes, dividends=None, splits=None, **more):
    """One column of a panel as a source would give it. Dividends and splits are by ex-date."""
    closes = closes.dropna()
    columns = {}
    for name, events, nothing in (("dividend", dividends, 0.0), ("split", splits, 1.0)):
        column = pd.Series(nothing, closes.index)
        for day, amount in (events or {}).items():
            column.iloc[closes.index.get_loc(pd.Timestamp(day))] = amount
        columns[name] = column.to_numpy()
    return prices(closes.name, closes.index, closes, **(columns | more))


def built(*series):
    return {one.ticker: one for one in build_tsr(series, "USD")}


def yields(rates, day=None, currency="USD", basis="zero_continuous"):
    """One day's curve, from years to rate. Without a day it holds on every date."""
    return RateSeries(
        currency=currency,
        basis=basis,
        origin="yields.csv",
        undated=day is None,
        day=days(*[day or "1900-01-01"] * len(rates)),
        years=np.array(list(rates), float),
        rate=np.array(list(rates.values()), float),
    )


def exchange_rate(pair, day, rate):
    base, quote = pair.split("/")
    day = np.asarray(day, dtype="datetime64[D]")
    return FxSeries(base=base, quote=quote, origin="fx.csv", day=day, rate=np.array(rate, float))
