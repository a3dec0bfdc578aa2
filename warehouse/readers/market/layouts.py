"""What each vendor's layout says about how its closes are adjusted."""

import math
import re
from collections.abc import Mapping

import numpy as np

from valuation.frozen import Floats
from warehouse.readers.market.price_columns import Block
from warehouse.readers.tables.cells import header_keys
from warehouse.series import Adjustment

# In logs. A smaller split moves the price no more than a bad day does.
SMALLEST_VISIBLE_SPLIT = math.log(1.24)

IN_WORDS: dict[Adjustment, str] = {
    "as_traded": "as traded",
    "split_adjusted": "adjusted for splits but not dividends",
    "dividend_adjusted": "adjusted for splits and dividends",
}

# The first layout whose headers are all there applies.
_LAYOUTS: tuple[tuple[str, str, Adjustment], ...] = (
    ("Tiingo", "close, divCash, splitFactor", "as_traded"),
    ("Alpha Vantage", "close, adjusted close, split coefficient", "as_traded"),
    ("Quandl", "close, ex-dividend, split ratio", "as_traded"),
    ("CRSP", "prc, permno", "as_traded"),
    ("CRSP", "prc, ret", "as_traded"),
    ("CRSP", "dlyprc", "as_traded"),
    ("Compustat", "prccd", "as_traded"),
    ("Nasdaq.com", "close/last", "split_adjusted"),
    ("Investing.com", "price, open, change %", "split_adjusted"),
    ("Investing.com", "zuletzt, eröffn., +/- %", "split_adjusted"),
    ("Investing.com", "dernier, ouv., variation %", "split_adjusted"),
    ("Investing.com", "último, apertura, % var.", "split_adjusted"),
    ("Investing.com", "ultimo, apertura, var. %", "split_adjusted"),
    ("Investing.com", "último, abertura, var%", "split_adjusted"),
    ("Investing.com", "終値, 始値, 変化率 %", "split_adjusted"),
    ("Refinitiv Workspace", "exchange date, close", "split_adjusted"),
    ("Yahoo", "close close price adjusted for splits", "split_adjusted"),
    ("Yahoo", "close, adj close, stock splits", "split_adjusted"),
)
_KEYED = [(vendor, set(header_keys(headers)), adjustment) for vendor, headers, adjustment in _LAYOUTS]
# Only its spaces and its dates tell this from Stooq's, whose closes are adjusted for some dividends.
_WALL_STREET_JOURNAL = re.compile(r"Date, Open, High, Low, Close(, Volume)?\n\d\d/\d\d/\d\d, ")
_BAR = set(header_keys("open, high, low, close, volume"))


def known_adjustment(
    block: Block, values: Mapping[str, Floats], opening: str
) -> tuple[Adjustment, str] | None:
    """The adjustment and how it is known, or None if layout and data leave it open."""
    for vendor, keys, adjustment in _KEYED:
        if keys <= block.keys:
            return adjustment, f"as in {vendor}'s layout"
    if _WALL_STREET_JOURNAL.match(opening):
        return "split_adjusted", "as in the Wall Street Journal's layout"
    if "adj_close" in values:
        return ("split_adjusted", "as in Yahoo's layout") if _is_yahoo(block) else _against_adjusted(values)
    if block.keys >= _BAR and (block.stacked or {"dividends", "stocksplits"} <= block.keys):
        # With the Adj Close column deleted, an unadjusted file looks just the same.
        if _on_whole_cents_before_a_dividend(values):
            return None
        return "dividend_adjusted", "as yfinance writes them when there is no Adj Close"
    return None


def _is_yahoo(block: Block) -> bool:
    return block.keys >= _BAR and block.headers["adj_close"].lower().rstrip("*") == "adj close"


def _against_adjusted(values: Mapping[str, Floats]) -> tuple[Adjustment, str] | None:
    steps = _steps_apart(values["close"], values["adj_close"])
    jumps = steps != 0
    if not jumps.any():
        return "split_adjusted", "since they never jump against the adjusted close"
    if "split" in values and np.allclose(np.exp(-steps[jumps]), values["split"][jumps], rtol=0.1):
        return "as_traded", "since they jump at each split and the adjusted close does not"
    return None


def _steps_apart(close: Floats, adjusted: Floats) -> Floats:
    """The log change in their ratio where the two part by a split's worth in one day, and else 0."""
    usable = np.flatnonzero((close > 0) & (adjusted > 0))
    steps = np.zeros(len(close))
    steps[usable[1:]] = np.diff(np.log(close[usable] / adjusted[usable]))
    return np.where(np.abs(steps) > SMALLEST_VISIBLE_SPLIT, steps, 0.0)


def _on_whole_cents_before_a_dividend(values: Mapping[str, Floats]) -> bool:
    paid = np.flatnonzero(values.get("dividend", np.zeros(0)) > 0)
    cents = 100 * values["close"][: paid[-1] if len(paid) else 0]
    # Yahoo's prices are single-precision floats.
    return len(cents) > 0 and bool(np.mean(np.abs(cents - np.round(cents)) < 1e-7 * cents) > 0.9)
