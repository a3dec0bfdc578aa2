"""Which series a calibration may read, and from when. None of this needs the data."""

import datetime as dt
from collections.abc import Iterable, Sequence

from calibration.estimates.dividends import DIVIDEND_LOOKBACK_DAYS
from calibration.estimates.sampling import MARGIN, earliest_return
from calibration.policy import CalibrationPolicy
from calibration.tsr.listings import names_of
from valuation.history import PeerEvent
from valuation.needs import needs
from valuation.terms import TermSheet


def tickers_read(
    tickers: Iterable[str], policy: CalibrationPolicy, peer_events: Sequence[PeerEvent]
) -> tuple[str, ...]:
    """These tickers with their proxies, their other names and the companies that they spun off."""
    asked = set(tickers)
    asked |= {name for proxy in policy.proxies if proxy.ticker in asked for name in proxy.use}
    renames = [event for event in peer_events if event.kind == "renamed"]
    names = {name for ticker in asked for name in names_of(ticker, renames)}
    spun_off = (
        e.successor for e in peer_events if e.kind == "spun_off" and e.ticker in names and e.successor
    )
    return tuple(sorted({*names, *spun_off}))


def first_day_read(
    terms: TermSheet, grant_date: dt.date, date: dt.date, policy: CalibrationPolicy
) -> dt.date:
    """Data from before this day moves no bit of the calibration."""
    need = needs(terms, grant_date, date)
    dividends_from = date - dt.timedelta(days=DIVIDEND_LOOKBACK_DAYS)
    return min(need.history_from, dividends_from, earliest_return(policy, date, need.lookback_days)) - MARGIN
