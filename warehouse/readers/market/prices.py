"""Daily prices from a file in any vendor's layout."""

from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np

from valuation.frozen import Days, Floats
from valuation.problems import refusal
from warehouse.readers.currencies import currency_code, usual_currency
from warehouse.readers.market.dated import DatedTable, dated_table, weekend_note
from warehouse.readers.market.fields import one_row_a_day, ratios
from warehouse.readers.market.layouts import IN_WORDS, known_adjustment
from warehouse.readers.market.options import PriceOptions
from warehouse.readers.market.price_columns import PRICE_FIELDS, Block, find_blocks
from warehouse.readers.market.tickers import code_in_file_name, ticker_for
from warehouse.readers.tables.cells import header_key, listed
from warehouse.readers.tables.columns import Table
from warehouse.readers.tables.formats.sheets import only_table, read_sheets
from warehouse.readers.tables.numbers import currency_beside
from warehouse.readers.tables.table import check_column_names
from warehouse.series import Adjustment, PriceSeries

__all__ = ["PriceOptions", "read_prices", "tickers_of", "with_income"]

_CRSP_PRICES = {"prc", "dlyprc"}


def read_prices(
    path: Path, options: PriceOptions | None = None, name: str | None = None
) -> tuple[PriceSeries, ...]:
    """Every series in the file, by ticker. `name` is what problems and `origin` call the file."""
    options, name = options or PriceOptions(), name or str(path)
    check_column_names(options, ["date", "ticker", *PRICE_FIELDS], name)
    sheets = read_sheets(path, options, name)
    dated = only_table(sheets, lambda sheet: dated_table(sheet, options, name), name)
    blocks = find_blocks(dated, PRICE_FIELDS, ("close", "adj_close"), options, renamed=list(options.rename))
    if _named_as_adjusted(path) and not any(block.headers for block in blocks):
        blocks = [Block(b.code, {"adj_close": b.columns["close"]}) for b in blocks]
    parse = cache(lambda field, column: _parse(dated.table, field, column))
    found = [
        _series(dated, block, ticker, parse, options)
        for ticker, block in zip(tickers_of(blocks, path, options, name), blocks, strict=True)
    ]
    dated.table.raise_problems()
    series = sorted(filter(None, found), key=lambda one: one.ticker)
    if not series:
        raise refusal("the file holds no prices.", "Export it again.", file=name)
    return tuple(one.model_copy(update={"notes": (*dated.table.notes, *one.notes)}) for one in series)


def tickers_of(blocks: list[Block], path: Path, options: PriceOptions, name: str) -> list[str]:
    if options.ticker and len(blocks) > 1:
        cause = f"`ticker` names one series, but the file holds {len(blocks):,}."
        raise refusal(cause, "Use `tickers` to choose among them, or `rename` to name them.", file=name)
    unnamed = path.stem if path.stem in options.rename else code_in_file_name(path.stem)
    tickers = [options.ticker or ticker_for(block.code or unnamed, options.rename) for block in blocks]
    if len(set(tickers)) < len(tickers):
        twice = sorted({ticker for ticker in tickers if tickers.count(ticker) > 1})
        raise refusal(f"{listed(twice)} names two series.", "Remove one, or correct `rename`.", file=name)
    return tickers


def _declared_for(ticker: str, setting: bool | tuple[str, ...]) -> bool:
    return setting if isinstance(setting, bool) else ticker in setting


def with_income(series: PriceSeries, options: PriceOptions) -> PriceSeries:
    """The series with what the settings declare about its dividends."""
    index, none = (_declared_for(series.ticker, s) for s in (options.total_return, options.no_dividends))
    if not index and not none:
        return series
    if (index and none) or (series.dividend is not None and series.dividend.any()):
        setting = "total_return" if index else "no_dividends"
        why = "is also under `no_dividends`" if index and none else "has dividends"
        cause = f"{series.ticker} is declared under `{setting}`, but it {why}."
        raise refusal(cause, f"Take it out of `{setting}`.", file=series.origin)
    if index:
        note, update = (
            "as a total-return index",
            {"income": "total_return", "adjustment": "dividend_adjusted"},
        )
        return series.model_copy(update={**update, "notes": (*series.notes, f"Declared {note}.")})
    notes = (*series.notes, "Declared as paying no dividends.")
    return series.model_copy(update={"income": "none", "dividend": np.zeros(len(series.day)), "notes": notes})


def _named_as_adjusted(path: Path) -> bool:
    name = header_key(path.stem)
    return any(word in name for word in ("adjclose", "adjustedclose")) and not any(
        word in name for word in ("unadj", "nonadj", "notadj", "splitadj")
    )


def _parse(table: Table, field: str, column: str) -> Floats:
    if field == "split":
        return ratios(table, column)
    if field == "vendor_return":
        # CRSP gives the reason for a missing return as a letter, or as -66, -77, -88 or -99.
        table.blank_out(column, {"A", "B", "C", "D", "E"})
        returns = table.numbers(column)
        return np.where(returns < -1, np.nan, returns)
    return table.numbers(column, scaled=field == "volume")


def _series(
    dated: DatedTable, block: Block, ticker: str, parse: Callable[[str, str], Floats], options: PriceOptions
) -> PriceSeries | None:
    given = {field: parse(field, column) for field, column in block.columns.items() if field != "currency"}
    day, values = one_row_a_day(dated, block.rows, given, ticker)
    only_adjusted = "close" not in values
    if only_adjusted:
        values["close"] = values.pop("adj_close")
    notes = [f"Closes are from column '{block.columns['adj_close' if only_adjusted else 'close']}'."]
    _tidy(values, block, options, notes)
    priced = ~np.isnan(values["close"])
    if not priced.any():
        dated.table.note(f"{ticker} has no prices and was left out.")
        return None
    used = np.flatnonzero(priced | (values.get("dividend", 0) != 0) | (values.get("split", 1) != 1))
    span = slice(used[0], used[-1] + 1)
    day, values = day[span], {field: column[span] for field, column in values.items()}
    _check_daily(dated, ticker, day[priced[span]])
    if blank := int((~priced[span]).sum()):
        notes.append(f"Rows without a close: {blank:,}.")
    adjustment = _adjustment(block, values, only_adjusted, options, notes)
    if block.code is None and not options.ticker:
        notes.append("The ticker is from the file's name.")
    currency = _currency(dated.table, block, ticker, options, notes)
    described = {"ticker": ticker, "currency": currency, "adjustment": adjustment, "origin": dated.table.name}
    notes += weekend_note(day)
    return with_income(
        PriceSeries.model_validate({**described, "notes": notes, "day": day, **values}), options
    )


def _tidy(values: dict[str, Floats], block: Block, options: PriceOptions, notes: list[str]) -> None:
    """Put each vendor's way of writing 'nothing happened' into ours."""
    for field in ("dividend", "capital_gain"):
        if field in values:
            values[field] = np.where(np.isnan(values[field]), 0.0, values[field])
    if "split" in values:
        split = np.where(np.isnan(values["split"]) | (values["split"] == 0), 1.0, values["split"])
        values["split"] = 1 / split if options.split_ratio == "old_per_new" else split
    factor = values.pop("split_factor_to_date", None)
    if factor is not None and "split" not in values:
        known = np.flatnonzero(factor > 0)
        values["split"] = np.ones(len(factor))
        values["split"][known[1:]] = factor[known[:-1]] / factor[known[1:]]
    if block.keys & _CRSP_PRICES:
        if midpoints := int((values["close"] < 0).sum()):
            notes.append(f"Closes that CRSP marks with a minus as bid-ask midpoints: {midpoints:,}.")
        values["close"] = np.where(values["close"] == 0, np.nan, np.abs(values["close"]))


def _check_daily(dated: DatedTable, ticker: str, days: Days) -> None:
    gap = float(np.median(np.diff(days).astype(np.int64))) if len(days) >= 4 else 1
    if gap >= 5 and not dated.table.problems:
        spacing = "weekly" if 6 <= gap <= 8 else "monthly" if 27 <= gap <= 32 else f"{gap:.0f} days apart"
        raise refusal(
            f"the rows of {ticker} are {spacing}, and averages and volatilities need daily closes.",
            "Point `path` at a daily export. If these rows are daily, their dates were misread: "
            "set `date_order`.",
            file=dated.table.name,
        )


def _adjustment(
    block: Block,
    values: dict[str, Floats],
    only_adjusted: bool,
    options: PriceOptions,
    notes: list[str],
) -> Adjustment | None:
    known: tuple[Adjustment, str] | None
    if only_adjusted:
        known = "dividend_adjusted", "as their " + ("header says" if block.headers else "file's name says")
    else:
        known = None if "close" in options.columns else known_adjustment(block, values)
    if options.adjustment:
        usual = f" This layout's are usually {IN_WORDS[known[0]]}." if known else ""
        differs = usual if known and known[0] != options.adjustment else ""
        notes.append(f"Closes are {IN_WORDS[options.adjustment]}, as the settings declare.{differs}")
    elif known:
        notes.append(f"Closes are {IN_WORDS[known[0]]}, {known[1]}.")
    return options.adjustment or (known[0] if known else None)


def _currency(table: Table, block: Block, ticker: str, options: PriceOptions, notes: list[str]) -> str | None:
    rows = range(len(table)) if block.rows is None else block.rows
    price = block.columns.get("close") or block.columns["adj_close"]
    stated = {block.currency, *(currency_beside(table.cell(row, price)) for row in (rows[0], rows[-1]))}
    if column := block.columns.get("currency"):
        stated |= set(map(currency_code, {table.cell(row, column) for row in rows}))
    found = sorted(filter(None, stated))
    if len(found) > 1:
        cause = f"{ticker} is quoted in {listed(found)}."
        table.complain(rows[0], column or price, cause, "Give all its prices in one unit.")
    if options.currency:
        if found and found != [options.currency]:
            notes.append(f"The file says {found[0]}, and the settings' {options.currency} was used.")
        return options.currency
    if not found and (usual := usual_currency(ticker)):
        notes.append(f"Prices are taken to be in {usual}, going by the ticker; see `currency`.")
        return usual
    return found[0] if found else None
