"""Calibrating 500 made-up names over three years, against a plain SQL self-join.

Run: python benchmarks/calibrating.py
"""

import datetime as dt
import time
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from calibration.calendars import trading_days
from calibration.calibrator import Calibrator
from calibration.database import connect
from calibration.estimates import correlations
from calibration.estimates.sampling import Sampler
from calibration.estimates.volatilities import volatilities
from calibration.log import Log
from calibration.policy import CalibrationPolicy
from calibration.tsr.build import build_tsr
from calibration.tsr.returns import Track
from calibration.tsr.series import TsrSeries
from valuation.frozen import Floats
from valuation.terms import TermSheet
from warehouse.series import PriceSeries, RateSeries

NAMES, REPEATS, LOOKBACK_DAYS = 500, 3, 1095
DATE = dt.date(2025, 2, 13)
POLICY = CalibrationPolicy(lookback_days=LOOKBACK_DAYS)

SELF_JOIN = """
SELECT a.name AS first, b.name AS second, corr(a.r, b.r) AS correlation
FROM returns a JOIN returns b ON a.day = b.day AND a.name <= b.name
GROUP BY a.name, b.name
"""


def made_up_prices(late_listings: int) -> list[PriceSeries]:
    """One market factor and quarterly dividends. The last few names list inside the look-back."""
    random = np.random.default_rng(500)
    day = trading_days("XNYS", dt.date(2021, 1, 1), DATE)
    moves = 0.01 * random.standard_normal(len(day)) + 0.015 * random.standard_normal((NAMES, len(day)))
    closes = (100 * np.exp(moves.cumsum(axis=1))).round(2)
    dividend = np.where(np.arange(len(day)) % 63 == 0, 0.25, 0.0)
    starts = [0] * (NAMES - late_listings) + np.linspace(350, 900, late_listings, dtype=int).tolist()
    return [
        PriceSeries(
            ticker=f"N{number:03}",
            adjustment="as_traded",
            origin="made up",
            day=day[start:],
            close=close[start:],
            dividend=dividend[start:],
        )
        for number, (close, start) in enumerate(zip(closes, starts, strict=True))
    ]


def award(tickers: Sequence[str]) -> TermSheet:
    condition = {"type": "rank", "peers": tickers[1:], "payout": [[0.25, 0.5], [0.75, 2.0]]}
    tranche = {"start": "2025-01-01", "end": "2027-12-31", "average_days": 20, "condition": condition}
    return TermSheet.model_validate({"company": tickers[0], "tranches": [tranche]})


def calibrator(tsr: Sequence[TsrSeries]) -> Calibrator:
    flat = RateSeries(
        currency="USD",
        basis="zero_continuous",
        origin="made up",
        undated=True,
        day=np.array([DATE], dtype="datetime64[D]"),
        years=np.ones(1),
        rate=np.full(1, 0.04),
    )
    return Calibrator({one.ticker: one for one in tsr}, [flat], [], POLICY, [], "USD")


def self_join(tsr: Sequence[TsrSeries]) -> tuple[float, Floats]:
    """The CPU seconds of the query alone, on a table already loaded, and its matrix."""
    rows = pd.concat(
        pd.DataFrame({"name": number, "day": one.day, "r": one.log_return}) for number, one in enumerate(tsr)
    )
    matrix = np.empty((len(tsr), len(tsr)))
    with connect() as connection:
        connection.register(
            "given", rows[rows.day > pd.Timestamp(DATE - dt.timedelta(LOOKBACK_DAYS))].dropna()
        )
        connection.execute(
            "CREATE TABLE returns AS SELECT name::INTEGER AS name, day::DATE AS day, r FROM given"
        )
        started = time.process_time()
        first, second, correlation = connection.execute(SELF_JOIN).fetchnumpy().values()
        seconds = time.process_time() - started
    matrix[first, second] = matrix[second, first] = correlation
    return seconds, matrix


def cpu_seconds(work: Callable[[int], object]) -> float:
    """The least of a few tries, each of which is given its number."""
    times = []
    for number in range(REPEATS):
        started = time.process_time()
        work(number)
        times.append(time.process_time() - started)
    return min(times)


def measure(late_listings: int) -> None:
    prices = made_up_prices(late_listings)
    tsr = build_tsr(prices, "USD")
    terms, kept = award([one.ticker for one in tsr]), calibrator(tsr)
    workings = kept.calibrate(terms, DATE, DATE).workings
    joined = [self_join(tsr) for _ in range(REPEATS)]
    plain, matrix = min(seconds for seconds, _ in joined), joined[0][1]
    estimated = workings.correlation if workings.repair is None else workings.repair.before
    np.testing.assert_allclose(estimated, matrix, atol=1e-12)

    def on_a_new_date(number: int) -> object:
        date = DATE - dt.timedelta(days=number + 1)
        return kept.calibrate(terms, date, date)

    def estimates_alone(_: int) -> object:
        sampler = Sampler(tracks, POLICY, DATE, LOOKBACK_DAYS, Log({}))
        volatilities(connection, list(tracks), sampler, needed=True)
        return correlations.estimated(connection, list(tracks), sampler)

    connection = connect()
    tracks = {one.ticker: Track.of(one.day, one.log_return[1:]) for one in tsr}
    repair = "no repair" if workings.repair is None else "matrix repaired"
    print(f"\n{NAMES} names, {late_listings} listed late, {repair}{'':10}CPU seconds, and ratio")
    for label, seconds in {
        "Plain self-join: correlations alone": plain,
        "Volatilities and correlations": cpu_seconds(estimates_alone),
        "Whole calibration, the first of a run": cpu_seconds(
            lambda _: calibrator(tsr).calibrate(terms, DATE, DATE)
        ),
        "Whole calibration, each further date": cpu_seconds(on_a_new_date),
        "Whole calibration, a date already seen": cpu_seconds(on_a_new_date),
        "Building the TSR series, once a snapshot": cpu_seconds(lambda _: build_tsr(prices, "USD")),
    }.items():
        print(f"  {label:<44}{seconds:7.3f}{plain / seconds:7.1f}x")


def main() -> None:
    for late_listings in (0, 8):
        measure(late_listings)


if __name__ == "__main__":
    main()
