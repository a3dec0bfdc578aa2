"""corrections.toml: what the user has changed or accepted in the market data, and why."""

import datetime as dt
from collections.abc import Collection, Iterator
from typing import Annotated, Literal, Self, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, Field, model_validator

from valuation.frozen import Days, Floats, Frozen
from valuation.problems import InputError, Problem
from warehouse.series import FxSeries, PriceSeries, RateSeries

Series = TypeVar("Series", PriceSeries, FxSeries, RateSeries)

Kind = Literal[
    "hundredfold", "non_positive_price", "price_spike", "large_move", "missing_split", "doubled_split",
    "misdated_split", "spin_off_counted_twice", "dividends_counted_twice", "wrong_adjustment",
    "adj_close_mismatch", "implausible_dividend", "hundredfold_dividend", "repeated_dividend",
    "foreign_dividend", "missing_dividend", "capital_gain_counted_twice", "no_dividends", "stale_prices",
    "missing_days", "holiday_rows", "changed_history", "rate_jump", "implausible_rate",
]  # fmt: skip

SAME = 1e-4  # `was` is typed from a message, and vendors' last digits wander


def _given(reason: str) -> str:
    if not any(map(str.isalnum, reason)):
        raise ValueError("give the reason, which goes into the lineage and the report")
    return reason.strip()


class Entry(Frozen):
    ticker: str
    reason: Annotated[str, AfterValidator(_given)]


class Span(Entry):
    """An entry for one day, or for the days from `date` to `last_date`."""

    date: dt.date
    last_date: dt.date | None = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.last_date and self.last_date < self.date:
            raise ValueError("last_date is before date")
        return self

    def covers(self, first: dt.date, last: dt.date) -> bool:
        return self.date <= first and last <= (self.last_date or self.date)

    def rows(self, day: Days) -> NDArray[np.bool_]:
        return (day >= np.datetime64(self.date)) & (day <= np.datetime64(self.last_date or self.date))

    @property
    def dates(self) -> str:
        return f"from {self.date} to {self.last_date}" if self.last_date else f"on {self.date}"


class Acceptance(Span):
    """The data is used as it is, despite findings of this kind on these days."""

    kind: Kind


class Drop(Span):
    def describe(self) -> str:
        return f"rows dropped {self.dates}"


class Scale(Span):
    """Closes multiplied by `factor`, and with `dividends` the payments too."""

    factor: float = Field(gt=0, strict=True)
    dividends: bool = False

    def describe(self) -> str:
        what = "closes and dividends" if self.dividends else "closes"
        return f"{what} multiplied by {self.factor:.8g} {self.dates}"


class Replacement(Entry):
    """One value. `was` pins what it replaces, so that it cannot outlive a vendor's restatement."""

    date: dt.date
    was: float | None = Field(default=None, strict=True)  # None where the source has nothing
    value: float = Field(gt=0, strict=True)

    def describe(self) -> str:
        was = "none" if self.was is None else f"{self.was:.8g}"
        return f"{type(self).__name__.lower()} on {self.date} changed from {was} to {self.value:.8g}"


class Close(Replacement):
    pass


class Dividend(Replacement):
    value: float = Field(ge=0, strict=True)  # 0 removes it


class Split(Replacement):
    """New shares per old; 1 removes the split. The closes are not restated."""


Edit = Scale | Close | Dividend | Split | Drop


class Corrections(Frozen):
    """The tables of corrections.toml. Edits apply in the order of these fields."""

    scale: tuple[Scale, ...] = ()
    close: tuple[Close, ...] = ()
    dividend: tuple[Dividend, ...] = ()
    split: tuple[Split, ...] = ()
    drop: tuple[Drop, ...] = ()
    accept: tuple[Acceptance, ...] = ()

    @property
    def edits(self) -> tuple[Edit, ...]:
        return (*self.scale, *self.close, *self.dividend, *self.split, *self.drop)

    def of(self, ticker: str) -> "Corrections":
        return self.model_copy(
            update={table: tuple(e for e in entries if e.ticker == ticker) for table, entries in self}
        )

    def entries(self) -> Iterator[tuple[str, Edit | Acceptance]]:
        """Every entry with its place in the file, as `close[2]`."""
        for table, entries in self:
            for number, entry in enumerate(entries, start=1):
                yield f"{table}[{number}]", entry


def series_name(series: PriceSeries | FxSeries | RateSeries) -> str:
    """What findings and corrections call a series."""
    if isinstance(series, PriceSeries):
        return series.ticker
    return f"{series.base}/{series.quote}" if isinstance(series, FxSeries) else f"{series.currency} yields"


def stray_corrections(corrections: Corrections, names: Collection[str]) -> tuple[Problem, ...]:
    """A problem for each entry whose ticker no source has."""
    return tuple(
        Problem(
            cause=f"no source has {entry.ticker}.",
            remedy="Spell the ticker as `peervest inspect` shows it, or remove the entry.",
            field=f"{place}.ticker",
        )
        for place, entry in corrections.entries()
        if entry.ticker not in names
    )


def corrected(series: Series, corrections: Corrections) -> Series:
    """A new series with the user's edits, each told in its notes. An edit that matches nothing is refused."""
    name = series_name(series)
    edits = [(at, e) for at, e in corrections.entries() if e.ticker == name and not isinstance(e, Acceptance)]
    if not edits:
        return series
    draft, problems = _Draft(series), []
    for place, edit in edits:
        try:
            draft.apply(edit)
        except _Unmatched as error:
            cause, remedy = error.args
            problems.append(Problem(cause=f"{name} {cause}", remedy=remedy, field=place))
    if problems:
        raise InputError(*problems)
    notes = (f"Corrected: {edit.describe()} ({edit.reason})" for _, edit in edits)
    return series.model_copy(update={"day": draft.day, **draft.columns, "notes": (*series.notes, *notes)})


def dividend_factors(close: Floats, dividend: Floats) -> Floats:
    """What Yahoo's rule multiplied each close by, worked back from closes already adjusted for dividends."""
    factors = np.ones(len(close))
    priced = np.flatnonzero(close > 0)
    for row in np.flatnonzero(dividend > 0)[::-1]:
        if before := int(priced.searchsorted(row)):
            ex_dividend = close[priced[before - 1]] / factors[row - 1]
            factors[:row] *= ex_dividend / (ex_dividend + dividend[row])
    return factors


class _Unmatched(Exception):
    """The cause and the remedy."""


_NOTHING = {"dividend": 0.0, "capital_gain": 0.0, "split": 1.0}  # other columns have NaN


class _Draft:
    """A copy of a series' columns, being edited."""

    def __init__(self, series: PriceSeries | FxSeries | RateSeries) -> None:
        self.series = series
        self.columns: dict[str, Floats] = {
            name: values.copy() for name, values in series if isinstance(values, np.ndarray) and name != "day"
        }
        self.day = series.day
        self.level = "close" if isinstance(series, PriceSeries) else "rate"
        self.adjustment = series.adjustment if isinstance(series, PriceSeries) else None

    def apply(self, edit: Edit) -> None:
        if isinstance(edit, Span):
            rows = edit.rows(self.day)
            if not rows.any():
                raise _Unmatched(f"has no row {edit.dates}.", "Check the dates, or remove the entry.")
            if isinstance(edit, Drop):
                self._drop(rows)
            else:
                self._scale(rows, edit.factor, with_dividends=edit.dividends)
        elif isinstance(edit, Close) and not isinstance(self.series, RateSeries):
            self._set_close(edit)
        elif self.level == "rate":
            raise _Unmatched("has no such value.", "Use [[scale]] or [[drop]].")
        elif isinstance(edit, Dividend):
            self._set_dividend(edit)
        else:
            self.columns.setdefault("split", np.ones(len(self.day)))
            row = self._row(edit, "split")
            self.columns["split"][row] = edit.value

    def _scale(self, rows: NDArray[np.bool_], factor: float, *, with_dividends: bool = False) -> None:
        # A vendor's return stays: it is a figure of its own, and `drop` is there for a false one.
        scaled = (self.level, "adj_close", *(("dividend", "capital_gain") if with_dividends else ()))
        for name in self.columns.keys() & scaled:
            self.columns[name][rows] *= factor

    def _drop(self, rows: NDArray[np.bool_]) -> None:
        if rows.all():
            raise _Unmatched("would have no rows left.", "Check the dates.")
        for name in self.columns.keys() & _NOTHING:
            events = rows & (self.columns[name] > 0) & (self.columns[name] != _NOTHING[name])
            if events.any():
                # The day's price goes, but its dividend or split must still be counted.
                for price in self.columns.keys() - _NOTHING:
                    self.columns[price][events] = np.nan
                rows = rows & ~events
        self.day = self.day[~rows]
        self.columns = {name: values[~rows] for name, values in self.columns.items()}

    def _set_close(self, edit: Close) -> None:
        row = self._row(edit, self.level)
        close, adjusted = self.columns[self.level], self.columns.get("adj_close")
        if adjusted is not None:
            # Adj Close keeps its ratio to the close: the day's own, or else the day before's.
            sound = np.flatnonzero((close > 0) & (adjusted > 0))
            if len(sound):
                like = sound[max(sound.searchsorted(row, side="right") - 1, 0)]
                own_is_wrong = like == row and row > 0 and adjusted[row] > 1.001 * close[row]
                like = row - 1 if own_is_wrong else like
                adjusted[row] = edit.value * adjusted[like] / close[like]
        close[row] = edit.value

    def _set_dividend(self, edit: Dividend) -> None:
        if "dividend" not in self.columns:
            raise _Unmatched(
                "has no dividends to correct, and one alone would pass for them all.",
                'Supply them with `dividends = "FILE"` in [[prices]], or [[scale]] the earlier closes.',
            )
        row = self._row(edit, "dividend")
        close, dividend = self.columns["close"], self.columns["dividend"]
        before = dividend_factors(close, dividend)
        dividend[row] = edit.value
        earlier = np.flatnonzero(close[:row] > 0)
        if self.adjustment == "dividend_adjusted" and len(earlier):
            # These closes hold the old dividend, so the new one has to replace it there too.
            traded = close[earlier[-1]] / before[earlier[-1]]
            if edit.value >= traded:
                raise _Unmatched(f"closed at {traded:.8g}, below this dividend.", "Check the amount's unit.")
            close[:row] *= (traded - edit.value) * before[row] / close[earlier[-1]]

    def _row(self, edit: Replacement, column: str) -> int:
        """The entry's row, added if the source skipped that day, once `was` has been checked."""
        date, day = np.datetime64(edit.date), self.day
        row = int(day.searchsorted(date))
        present = row < len(day) and day[row] == date
        if not present and not (len(day) and day[0] - 7 <= date <= day[-1] + 7):
            raise _Unmatched(f"has no prices near {edit.date}.", "Check the date, or remove the entry.")
        nothing = _NOTHING.get(column, np.nan)
        found = self.columns[column][row] if present else nothing
        found, was = (nothing if value is None or np.isnan(value) else value for value in (found, edit.was))
        if not np.isclose(found, was, rtol=SAME, atol=0, equal_nan=True):
            if np.isnan(found) or found == nothing:
                raise _Unmatched(f"has no {column} on {edit.date}.", "Check the date, or remove `was`.")
            raise _Unmatched(
                f"has a {column} of {found:.8g} on {edit.date}, which `was` does not match.",
                f"If the entry is still needed, write `was = {found:.8g}` and give `value` on that basis.",
            )
        if found == edit.value:
            raise _Unmatched(f"already has this {column} on {edit.date}.", "Check the date and the value.")
        if not present:
            self.day = np.insert(day, row, date)
            for name, values in self.columns.items():
                self.columns[name] = np.insert(values, row, _NOTHING.get(name, np.nan))
        return row
