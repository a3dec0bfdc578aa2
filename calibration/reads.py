"""Which series a calibration may read, and from when. None of this needs the data."""

import datetime as dt
from collections.abc import Iterable, Sequence

from calibration.policy import CalibrationPolicy
from valuation.history import PeerEvent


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


def names_of(ticker: str, events: Sequence[PeerEvent]) -> list[str]:
    """Every ticker that this security has had, oldest first."""
    names = [ticker]
    renames = sorted(
        (effective_day(e), e.ticker, e.successor) for e in events if e.kind == "renamed" and e.successor
    )
    for _, old, new in renames:
        if old == names[-1] and new not in names:
            names.append(new)
    for _, old, new in reversed(renames):
        if new == names[0] and old not in names:
            names.insert(0, old)
    return names


def effective_day(event: PeerEvent) -> dt.date:
    return event.effective or event.known
