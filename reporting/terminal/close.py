"""What `peervest close` answers, and how it is shown."""

import datetime as dt
from decimal import Decimal

from reporting.terminal.screen import Screen
from reporting.wording import money, when
from valuation.frozen import Frozen
from valuation.problems import Problem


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


def show_close(screen: Screen, close: CloseResult) -> None:
    screen.line(f"{close.period} is closed to {close.as_of}. Its figures are final.", "bold")
    screen.facts(
        (
            ("Period expense", f"{money(close.period_expense)} {close.currency}"),
            ("Cumulative", f"{money(close.cumulative_expense)} {close.currency}"),
            ("Run", close.run_id[:12]),
            ("Closed", when(close.closed_at, close.closed_by)),
            ("Chain link", close.chain_link),
        )
    )
    screen.remarks((), close.warnings)
    screen.line(f"Next: peervest export {close.run_id[:12]}")
