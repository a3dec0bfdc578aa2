"""Reads a market data file without being told whether it holds prices, yields or exchange rates."""

from pathlib import Path

from valuation.problems import InputError
from warehouse.readers.market.curves import holds_tenors, read_curve
from warehouse.readers.market.dated import dated_table
from warehouse.readers.market.fx import is_ecb, pair_named, read_fx
from warehouse.readers.market.options import CurveOptions, FxOptions, PriceOptions
from warehouse.readers.market.prices import read_prices
from warehouse.readers.tables.formats.sheets import read_sheets
from warehouse.readers.tables.options import TableOptions
from warehouse.series import Pull


def read_market_file(path: Path, options: PriceOptions | None = None, name: str | None = None) -> Pull:
    """Whichever the headers show. Raises InputError as the reader of that kind does."""
    options, name = options or PriceOptions(), name or str(path)
    general = options.model_dump(include=set(TableOptions.model_fields))
    for sheet in read_sheets(path, options, name):
        try:
            dated = dated_table(sheet, options, name)
        except InputError:
            continue
        if holds_tenors(dated):
            return Pull(rates=(read_curve(path, CurveOptions(**general), name),))
        if is_ecb(dated) or any(map(pair_named, (path.stem, dated.header[-1]))):
            return Pull(fx=read_fx(path, FxOptions(**general), name))
    return Pull(prices=read_prices(path, options, name))
