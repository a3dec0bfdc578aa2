import pytest

from accounting.checks import book_problems
from accounting.periods import FiscalCalendar
from tests.accounting.books import book, day, grant, run, shares

WEEKS = ["2020-12-26", "2021-03-27", "2021-06-26", "2021-09-25", "2022-01-01"]


@pytest.mark.parametrize(
    ("year_end", "date", "label", "start", "end"),
    [
        ("12-31", "2025-12-31", "FY2025 Q4", "2025-10-01", "2025-12-31"),
        ("12-31", "2026-01-01", "FY2026 Q1", "2026-01-01", "2026-03-31"),
        ("02-28", "2024-02-29", "FY2024 Q4", "2023-12-01", "2024-02-29"),
        ("02-29", "2025-03-01", "FY2026 Q1", "2025-03-01", "2025-05-31"),
        ("06-30", "2025-12-31", "FY2026 Q2", "2025-10-01", "2025-12-31"),
        ("04-05", "2025-04-06", "FY2026 Q1", "2025-04-06", "2025-07-05"),
    ],
)
def test_a_day_falls_in_its_fiscal_quarter(year_end, date, label, start, end):
    period = FiscalCalendar(year_end).period(day(date))
    assert (period.label, period.start, period.end) == (label, day(start), day(end))


def test_a_53_week_year_ends_on_its_listed_day_and_holds_twelve_months():
    plan = book(
        shares(), [grant(360, 1, grant_date="2020-12-26")], reporting_period="quarter", period_ends=WEEKS
    )
    books = run(plan, "2022-01-01")
    assert (books.period.label, books.period.start) == ("FY2021 Q4", day("2021-09-26"))
    assert (books.total.period_expense, books.total.year_to_date_expense) == (30, 120)
    assert [problem.field for problem in book_problems(plan, day("2022-03-31"))] == ["period_ends"]
