"""Modifications, cancellations, exercises and cash-settled awards. Expected amounts are worked by hand."""

import pytest

from tests.accounting.books import (
    book,
    day,
    event,
    expenses,
    grant,
    market,
    movements,
    options,
    run,
    shares,
    tranche,
    yearly,
)

CASH = shares(settlement="cash")


def by_year(**values):
    return lambda on: values[f"y{on.date.year}"]


def modified(new, *events, old=None, **policy):
    change = event("2021-12-31", "modification", new_award="new")
    return book({"plan": old or shares(), "new": new}, [grant(30, 10)], [change, *events], **policy)


def before_and_after(before, after):
    return market(lambda on: after if on.award == "new" else before)


def test_a_modification_that_lowers_the_value_changes_nothing():
    assert expenses(modified(shares()), market=before_and_after(8.0, 5.0)) == [100] * 3


def test_a_shorter_service_speeds_up_what_is_left():
    assert expenses(modified(shares(tranche("2022-12-31"))), market=market()) == [100, 200, 0]


def test_a_longer_service_never_delays_or_undoes_the_first_cost():
    plan = modified(shares(tranche("2025-12-31")), event("2024-06-30", "leaver"))
    assert expenses(plan, 4, before_and_after(8.0, 12.0)) == [100, 130, 130, -60]


@pytest.mark.parametrize(("standard", "expected"), [("ASC 718", [0, 60, 60]), ("IFRS 2", [100, 100, 100])])
def test_improbable_to_probable(standard, expected):
    doubt = event("2021-06-30", "performance", value=0)
    plan = modified(shares(), doubt, old=shares(tranche(non_market=True)), standard=standard)
    assert expenses(plan, market=before_and_after(4.0, 4.0)) == expected


def test_repricing_vested_options_costs_the_increase_at_once():
    vested = tranche("2021-06-30")
    plan = modified(options(vested, strike=5.0), old=options(vested))
    assert expenses(plan, 2, before_and_after(2.0, 5.0)) == [300 + 90, 0]


def test_a_cancellation_takes_the_rest_at_once():
    assert expenses(book(shares(), [grant(30, 10)], [event("2022-03-31", "cancellation")])) == [100, 200, 0]


def test_a_payment_on_cancelling_buys_back_equity_up_to_fair_value():
    events = [event("2022-03-31", "cancellation", value=9), event("2022-03-31", "value", value=7)]
    books = yearly(book(shares(), [grant(30, 10)], events), 2)[-1]
    assert [(line.account, line.debit, line.credit) for line in books.journal] == [
        ("Share-based payment expense", 200 + 60, 0),
        ("Share-based payment reserve", 0, 260),
        ("Share-based payment reserve", 270, 0),
        ("Cash", 0, 270),
    ]


def test_exercise_and_expiry_leave_an_equity_cost_alone():
    events = [event("2024-03-01", "exercise", units=10, value=25)]
    books = yearly(book(options(expiry="2024-12-31"), [grant(30, 10)], events), 4)[-1]
    assert books.total.cumulative_expense == 300
    assert movements(books) == {
        "opening": 30,
        "exercised": -10,
        "lapsed": -20,
        "closing": 0,
        "exercisable": 0,
    }
    assert books.disclosures[0].share_price_at_exercise == 25


def test_a_liability_follows_the_value_and_ends_when_it_is_paid():
    plan = book(CASH, [grant(30)], [event("2024-01-15", "settlement")])
    totals = [
        b.total for b in yearly(plan, 4, market(by_year(y2020=9.0, y2021=10.0, y2022=16.0, y2023=12.0)))
    ]
    assert [total.period_expense for total in totals] == [100, 220, 40, 0]
    assert [total.liability for total in totals] == [100, 320, 360, 0]
    assert totals[-1].cash_paid == 360


def test_a_cash_award_that_misses_its_market_condition_ends_at_no_cost():
    plan = book(shares(tranche(market=True), settlement="cash"), [grant(30)])
    values = market(by_year(y2020=9.0, y2021=10.0, y2022=4.0, y2023=0.0), payout=0)
    assert expenses(plan, market=values) == [100, -20, -80]


def test_a_certified_payout_replaces_the_measured_one():
    terms = shares(tranche(market=True), settlement="cash")
    plan = book(terms, [grant(30)], [event("2023-12-31", "payout", value="1.5")])
    assert run(plan, "2023-12-31", market(lambda _: 20.0, payout=2)).total.liability == 45 * 10


@pytest.mark.parametrize(("as_of", "liability"), [("2022-12-31", 300), ("2023-12-31", 450)])
def test_a_certified_payout_counts_at_once_even_where_the_data_show_none(as_of, liability):
    terms = shares(tranche(market=True) | {"end": "2022-12-31"}, settlement="cash")
    plan = book(terms, [grant(30)], [event("2022-12-31", "payout", value="1.5")])
    values = market(lambda _: 0.0, payout=0, unconditional_values=[10.0])
    assert run(plan, as_of, values).total.liability == liability


def test_a_cash_option_pays_the_price_less_the_strike():
    plan = book(options(settlement="cash"), [grant(30)], [event("2024-03-01", "exercise")])
    total = run(plan, "2024-12-31", market(price=26.0)).total
    assert (total.cash_paid, total.liability, total.period_expense) == (480, 0, 180)


def test_a_split_entered_by_its_record_date_counts_from_its_ex_date():
    plan = book(CASH, [grant(30)], [event("2021-12-20", "split", award="plan", value=2)])
    values = market(by_year(y2021=10.0, y2022=5.0), splits=[(day("2022-01-04"), 2.0)])
    assert expenses(plan, 2, values) == [100, 100]


def test_a_strike_at_the_grant_price_is_that_days_close():
    terms = options(settlement="cash", strike="grant_price")
    plan = book(terms, [grant(30)], [event("2024-03-01", "exercise", value=26)])
    assert run(plan, "2024-12-31", market(price=20.0)).total.cash_paid == 30 * 6


def test_a_split_leaves_a_liability_whole():
    values = market(by_year(y2020=10.0, y2021=10.0, y2022=5.0), splits=[(day("2022-05-02"), 2.0)])
    assert expenses(book(CASH, [grant(30)]), 2, values) == [100, 100]


@pytest.mark.parametrize(("settlement", "expected"), [("equity", [150, 150]), ("cash", [120, 280])])
def test_equity_keeps_the_rate_at_grant_and_a_liability_takes_the_closing_rate(settlement, expected):
    rates = {2020: 1.5, 2021: 1.2, 2022: 2.0}
    plan = book(shares(settlement=settlement, currency="GBP"), [grant(30)])
    assert expenses(plan, 2, market(fx=lambda date: rates[date.year])) == expected
