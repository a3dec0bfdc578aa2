"""What `check`, `close`, `price` and `report` answer, in Python and as JSON. None of it is stored."""

import datetime as dt
from decimal import Decimal

from valuation.frozen import Frozen
from valuation.problems import Problem
from valuation.results import IndependentCheck, Valuation


class CheckResult(Frozen):
    as_of: dt.date
    usable: bool  # whether a run could start; with problems, it would leave grants out
    grants: int
    events: int
    valuations: int
    awards: dict[str, tuple[str, ...]]  # each one's terms in plain words
    problems: tuple[Problem, ...]
    warnings: tuple[Problem, ...]
    notes: tuple[str, ...]


class CloseResult(Frozen):
    run_id: str
    as_of: dt.date
    period: str
    currency: str
    period_expense: Decimal
    cumulative_expense: Decimal
    closed_by: str
    closed_at: str  # UTC
    chain_link: str
    warnings: tuple[Problem, ...] = ()


class PriceResult(Valuation):
    engine_seconds: float
    independent_check: IndependentCheck
    terms: tuple[str, ...]  # in plain words
    warnings: tuple[Problem, ...]


class ReportResult(Frozen):
    run_id: str
    as_of: dt.date
    complete: bool
    closed: bool
    report: str  # the page
    reports: str  # its folder
    files: tuple[str, ...]
