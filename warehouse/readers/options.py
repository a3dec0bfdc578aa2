"""Settings that say what a file leaves open."""

import zoneinfo
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, field_validator

from valuation.frozen import Frozen
from warehouse.readers.currencies import currency_code, main_unit
from warehouse.series import Adjustment, Basis


def _quoted_currency(text: str) -> str:
    code = currency_code(text)
    if code is None:
        raise ValueError(f"'{text}' is not a currency code such as USD, or GBp for pence")
    return code


def _main_currency(text: str) -> str:
    if (main := main_unit(_quoted_currency(text))) != text:
        raise ValueError(f"'{text}' is a fraction of a currency: use {main}")
    return text


MainCurrency = Annotated[str, AfterValidator(_main_currency)]
DateOrder = Literal["day_first", "month_first", "year_first"]
Mark = Literal[".", ","]


class TableOptions(Frozen):
    sheet: str | None = None
    encoding: str | None = None
    separator: Annotated[str, Field(pattern=r'^[^"\r\n]$')] | None = None
    decimal: Mark | None = None
    date_order: DateOrder | None = None
    time_zone: str | None = None  # the exchange's, for rows stamped in UTC
    columns: dict[str, str] = Field(default_factory=dict)  # our name -> the file's header

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "utf-8")
        except (LookupError, ValueError):
            raise ValueError(f"'{name}' is not an encoding such as utf-8, cp1252 or cp932") from None
        return name

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        if name is not None and name not in zoneinfo.available_timezones():
            raise ValueError(f"'{name}' is not a time zone such as Australia/Sydney")
        return name


class PriceOptions(TableOptions):
    adjustment: Adjustment | None = None
    currency: Annotated[str, AfterValidator(_quoted_currency)] | None = None
    ticker: str | None = None  # of a file that holds one series
    rename: dict[str, str] = Field(default_factory=dict)  # the vendor's code -> ticker
    total_return: bool | tuple[str, ...] = False
    no_dividends: bool | tuple[str, ...] = False
    split_ratio: Literal["new_per_old", "old_per_new"] | None = None


class CurveOptions(TableOptions):
    currency: MainCurrency | None = None
    basis: Basis | None = None
    unit: Literal["percent", "fraction"] | None = None


class FxOptions(TableOptions):
    base: MainCurrency | None = None
    quote: MainCurrency | None = None
