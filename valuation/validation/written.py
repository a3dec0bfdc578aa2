"""A source's example as a term sheet, valued exactly as `peervest price` would value it."""

from collections.abc import Mapping

from valuation.results import Valuation
from valuation.terms import TermSheet
from valuation.value import value
from valuation.written_market import WrittenMarket

Table = Mapping[str, object]


def valued(terms: Table, market: Table, precision: float) -> Valuation:
    sheet, written = TermSheet.model_validate(terms), WrittenMarket.model_validate(market)
    return value(sheet, written.market_for(sheet), written.date, seed=2006, precision=precision)
